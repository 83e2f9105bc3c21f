import pytest
from pypdf import PdfReader

from tests.shadow.conftest import true_rows
from tests.support.shadow import rows_of


@pytest.mark.long
def test_a_claim_has_its_evidence_is_made_once_and_is_followed_until_it_is_refunded(own):
    def states():
        return [(row["state"], row["refunded_amount"]) for row in own.table("claim", "list")]

    def statement(stage, *wrong):
        rows = true_rows(stage)
        for key, cells in wrong:
            rows[key] |= cells
        return rows

    meter = ("G.NODE", "real_time_energy", 10, 4), {"MW": 76, "Amount": 80}
    price = ("G.NODE", "day_ahead_energy", 18, None), {"Price": 25, "Amount": -2500}
    own.keep("statement_1.csv", statement("S7", meter, price))
    assert "No line of 'L' differs" in own("claim", "open", "--location", "L", status=2).err
    opened = own("claim", "open", "--location", "G.NODE", "--note", "<b>Please</b> look", "--format", "csv")
    assert [(row["claimed_amount"], row["file_by"]) for row in opened.rows] == [("600.00", "2014-09-10")]
    assert "after its deadline" in opened.err and "nothing new" in own("claim", "open").err
    letter = " ".join(
        " ".join(page.extract_text().split()) for page in PdfReader(own.store / "claims/C-0001/C-0001.pdf").pages
    )
    for words in (
        *("$600.00", "2014-09-10", "<b>Please</b>", "your 09:20 meter is 30 MW lower: 100.00"),
        *("(billable_mw - day_ahead_mw) x price", "statement_1.csv, line", "interval_meter.csv, line 2-13"),
    ):
        assert words in letter
    periods = rows_of(own.store / "claims/C-0001/C-0001.csv")
    assert [(row["their_mw"], row["our_mw"]) for row in periods if row["period_end"].endswith("09:20")] == [
        ("76.000", "106.000")
    ]

    # A later statement that is cut short refunds nothing.
    own.keep("statement_2.csv", {key: row for key, row in true_rows("S53").items() if key[2] == 1})
    assert states() == [("open", "0.00")]
    own.keep("statement_3.csv", statement("S53", price))
    assert states() == [("partly refunded", "100.00")]
    own.keep("statement_4.csv", statement("S120"))
    assert states() == [("refunded", "600.00")]
    assert "There is no claim C-0009" in own("claim", "close", "C-0009", "--reason", "x", status=2).err
    assert own.table("claim", "close", "c-0001", "--reason", "Done")[0]["state"] == "closed"
    own("verify", "--replay")
