import pytest

from tests.shadow.conftest import DAY, true_rows
from tests.support.console import Console, text_of
from tests.support.morning import Morning


@pytest.mark.long
def test_a_wrong_bill_is_followed_from_the_home_page_to_its_determinant_and_its_claim(own):
    rows = true_rows()
    rows["G.NODE", "real_time_energy", 10, 4] |= {"MW": 76, "Amount": 80}
    own.keep("statement_s7.csv", rows)
    console = Console(own)
    bill = console.follow("/", "has 1 unclaimed difference, for 100.00")
    assert console.rows(bill, "by-operating_day")[0][:3] == [DAY, "S7", "1"]
    periods = console.rows(console.follow(bill, "meter"), "periods")
    assert [row[:3] for row in periods if row[1] != row[2]] == [["09:20", "76.000", "106.000"]]

    [command] = console.page("/").xpath(".//pre[contains(., 'claim open')]/text()")
    own(*command.split()[1:-2])
    assert "unclaimed" not in own("status").err and f"C-0001 for {DAY} awaits 100.00" in console.text("/")
    assert console.client.get("/search?q=claim C-1").url.path == "/claims/C-0001"
    followed = console.follow_every_amount("/bill", "/claims", "/profit", within="/(bill|claims)")
    assert followed.keys() == {"/bill", "/claims/C0"}
    # G sold 100 MW at $30 all day. Their real-time lines pay it 240.00, less their mistake.
    assert console.rows("/profit", "asset-1")[-1][-1] == "72,140.00"

    own.keep("statement_s53.csv", true_rows("S53"))
    assert console.rows("/claims", "claims")[0][1] == "refunded" and "C-0001" not in console.text("/")
    assert [console.rows(f"/bill?stage={each}", "by-state")[0][0] for each in ("S7", "S53")] == ["different", "matched"]


@pytest.mark.long
def test_a_bill_to_query_is_signed_off_and_comes_back_if_it_changes(own):
    def invoice(amount):
        return [
            {"Invoice": "A", "Operating Day": DAY, "Stage": "S7", "Charge Type": "real_time_energy", "Amount": amount}
        ]

    own.keep("statement_s7.csv", true_rows())
    own.keep("invoices_1.csv", invoice("-139.88"))
    [need] = (morning := Morning(own)).needs("bill to query")
    assert "has no item 'abc'" in own("sign-off", DAY, "--item", "abc", "--reason", "Asked", status=2).err
    morning.run(need, "reconcile", status=4)
    morning.run(need, "sign-off")
    assert not morning.needs("bill to query")
    morning.run(need, "sign-off", status=2)
    own.keep("invoices_2.csv", invoice("-39.88"))
    assert "for 200.00" in text_of(*morning.needs("bill to query"))


@pytest.mark.long
def test_a_claim_that_was_denied_is_closed(own):
    rows = true_rows()
    rows["G.NODE", "real_time_energy", 10, 4] |= {"Amount": 80}
    own.keep("statement_s7.csv", rows)
    (morning := Morning(own)).run(*morning.needs("bill differs"), "claim open")
    morning.run(*morning.needs("claimed"), "claim close")
    assert not morning.needs("claimed") and not morning.needs("bill differs")
