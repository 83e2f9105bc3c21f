"""A title, a sheet's name or a row of sums is passed over only if it changes nothing."""

import re

import pytest

from settlement.common.errors import RefusedInputError
from tests.support.reading import described, read, rows_of, workbook

METER, AT_ONE = "location,hour_end,mwh", "G,2024-07-15 01:00"
PAID = "participant,paid_on,amount\nA,2025-08-14,500.00\nB,2025-08-14,-200.00\n"
BILLED = "invoice_id,charge_type,amount\n7,Energy,100.00\n7,Uplift,20.00\n"


def values(feed, content, *names, **keys):
    table = read(feed, content, **(described(**keys) if keys else {})).table
    return [" ".join(str(row[name]) for name in names) for row in table.to_pylist()]


def blocks(label, header, **rows):
    return "\n".join(f"{label} {value.lstrip('_')}\n{header}\n{row}\n" for value, row in rows.items())


@pytest.mark.parametrize(("label", "one", "other"), [("Meter:", "ELM", "OAK"), ("Meter", "_11", "_12")])
def test_titles_that_differ_between_blocks_are_a_column(label, one, other):
    content = blocks(label, "hour_end,mwh", **{one: "2024-07-15 01:00,1", other: "2024-07-15 02:00,2"})
    with pytest.raises(RefusedInputError, match="'Meter', with"):
        read("meter", content, **described(values={"location": "ELM"}))
    expected = [f"{one.lstrip('_')} 1.000", f"{other.lstrip('_')} 2.000"]
    assert values("meter", content, "location", "mwh", columns={"Meter": "location"}) == expected


def test_each_block_of_a_bill_has_the_key_of_its_own_title():
    content = blocks("Invoice Number:", "charge_type,amount", _77="Energy,1", _78="Energy,2")
    assert values("received_invoices", content, "invoice_id", "amount") == ["77 1.00", "78 2.00"]
    with pytest.raises(RefusedInputError, match="column invoice_id: this column is missing"):
        read("received_invoices", f"Replaces invoice 76\n{content}")


def test_pages_dates_and_the_lines_of_an_address_make_no_column():
    title = (
        "Address: 1 Main St\nAddress: Tulsa\nPage {0}\nPrinted: 7/1{0}/2024\n" + METER + "\nG,2024-07-15 0{0}:00,1\n"
    )
    assert len(rows_of("meter", title.format(1) + title.format(2))) == 2


@pytest.mark.parametrize(
    "title",
    [
        *("Page No: {}", "Meter report - page {}", "Report ID: 88{}", "Meter data for July 1{}"),
        *("Credits are shown in brackets", "Debits and credits", "Estimated values are marked E", "Credits:,700.00"),
        *("Non-cumulative values", "Hour ending 1 is the hour beginning at midnight"),
    ],
)
def test_a_title_that_only_sounds_meaningful_is_passed_over(title):
    content = "".join(f"{title.format(n)}\n{METER}\nG,2024-07-15 0{n}:00,{n}\n" for n in (1, 2))
    assert values("meter", content, "mwh") == ["1.000", "2.000"]


def test_a_title_gives_only_its_own_cell_and_never_an_amount():
    content = "Meter: ELM,Units: MWh\nhour_end,mwh\n2024-07-15 01:00,1\n"
    assert values("meter", content, "location", columns={"Meter": "location"}) == ["ELM"]
    sides = described(columns={"Credit": "amount", "Debit": "-amount"})
    with pytest.raises(RefusedInputError, match="column Credit: this column is missing"):
        read("payments", "Credit: 700.00\nparticipant,paid_on,Debit\nA,2025-08-14,5\n", **sides)


def test_a_row_of_data_above_a_repeated_header_is_no_title():
    block = "hour_end,location,mwh\n2024-07-15 0{}:00,G,1\n"
    assert len(rows_of("meter", "2024-07-17 08:30,Export,Page 1\n" + block.format(1) + block.format(2))) == 2
    content = f"Meter: all\n{METER}\nMeter: 7,2024-07-15 01:00,1\n{METER}\n{AT_ONE},2\n"
    assert values("meter", content, "location") == ["Meter: 7", "G"]


def test_a_status_in_a_title_marks_the_rows():
    assert values("meter", f"Status: Estimated\n{METER}\n{AT_ONE},1\n", "estimated") == ["True"]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (f"Multiplier: 80\n{METER}\n{AT_ONE},1\n", {"multiplier": 40}, "line 1: .*but the description has 40"),
        ("Hour Beginning\nlocation,date,06:00,07:00\nG,2024-07-15,1,2\n", {}, "line 1: .*are read as ends"),
        (f"Spending by hour beginning\n{METER}\n{AT_ONE},1\n", {}, "line 1: .*are read as ends"),
        (f"Dates are DD/MM/YYYY\n{METER}\nG,06/07/2024 01:00,1\n", {}, "--date-order day_first"),
        (f"01/07/2024 to 31/07/2024\n{METER}\nG,06/07/2024 01:00,1\n", {}, "says '31/07/2024'"),
        (f"Cumulative\n{METER}\n{AT_ONE},1200\nG,2024-07-15 02:00,1300\n", {}, "only ever rises"),
        (f"Forecast\n{METER}\n{AT_ONE},1\n", {}, "line 1: the rows under 'Forecast'"),
    ],
)
def test_a_title_that_changes_what_the_rows_mean_stops_the_file(content, keys, message):
    with pytest.raises(RefusedInputError, match=message):
        read("meter", content, **described(**keys))


def test_a_lone_title_or_a_sheets_name_may_be_a_section():
    rows = [["participant", "paid_on", "amount"], ["A", "2025-08-14", 5]]
    for content in (workbook(Withdrawals=rows), *(workbook(Sheet1=[["Withdrawals", x], *rows]) for x in (None, "May"))):
        with pytest.raises(RefusedInputError, match="the rows under 'Withdrawals'"):
            read("payments", content)
        assert values("payments", content, "amount", sections={"Withdrawals": "subtract"}) == ["-5.00"]
        assert values("payments", content, "amount", sections={"Withdrawals": "skip"}) == []
    assert values("payments", workbook(May=rows), "amount", sections={"Budget": "skip"}) == ["5.00"]
    both = described(sections={"Out": "subtract", "Refunds": "good"})
    with pytest.raises(RefusedInputError, match="gives the whole sheet the effect subtract"):
        read("payments", workbook(Out=[["Refunds"], *rows]), **both)
    assert len(rows_of("payments", f"Credit Union of Tulsa\n{PAID}")) == 2


def test_one_sheet_does_not_replace_another(settle, tmp_path):
    sheets = {name: [METER.split(","), [*AT_ONE.split(","), mwh]] for name, mwh in (("Actual", 12), ("Budget", 20))}
    (path := tmp_path / "meter.xlsx").write_bytes(workbook(**sheets))
    assert "meter.xlsx[Actual]" in settle("ingest", path, status=2).err
    settle.configure('[ingest.sources.m]\nfiles = "meter.xlsx"\nsections = { Actual = "good", Budget = "skip" }\n')
    settle("ingest", path)
    assert settle.sql("select mwh from meter") == [("12.000",)]


@pytest.mark.parametrize(
    ("feed", "content"),
    [
        *(
            ("payments", f"{PAID}{label},2025-08-14,300.00\n")
            for label in ("Daily Total", "Net movement", "Total for August", "Batch total", "A Total")
        ),
        (
            "payments",
            "payment_id,participant,paid_on,amount\n1,A,2025-08-14,1\n2,B,2025-08-14,2\n-,Total,2025-08-14,3\n",
        ),
        ("received_invoices", f"{BILLED}Total includes a late fee of 5.00\n"),
        ("received_invoices", "invoice_id,charge_type,amount\n7,Net Amount,1\n8,Net Amount,2\n"),
        ("payments", f"{PAID}Total Credits,2025-08-14,500.00\nTotal Debits,2025-08-14,200.00\n"),
        ("payments", f"{PAID}Closing balance,2025-08-14,\n"),
        *(("received_invoices", f"{BILLED}7,{label},120.00\n") for label in ("Amount Due", "Net Amount Due to RTO")),
        ("received_invoices", f"{BILLED}Total amount due: $120.00\n"),
        ("received_statements", "operating_day,stage,location,Energy,Uplift,Net\n2025-06-12,S7,G,100,20,120\n"),
    ],
)
def test_a_sum_of_money_that_adds_up_is_passed_over(feed, content):
    assert read(feed, content).table.num_rows == 2


@pytest.mark.parametrize(
    ("feed", "content"),
    [
        *(("payments", f"{PAID}{x},2025-08-14,1300.00\n") for x in ("Balance c/f", "Ending balance as of 8/14/25")),
        ("received_invoices", f"{BILLED}7,Previous Balance,900.00\n"),
        ("received_invoices", f"{BILLED}Total amount due: $150.00\n"),
    ],
)
def test_a_balance_or_a_sum_that_does_not_add_up_stops_the_file(feed, content):
    with pytest.raises(RefusedInputError, match=r"line 4: .* is not the total"):
        read(feed, content)


def test_a_payer_is_not_taken_for_a_sum():
    for name in ("Total Energies", "Net Power", "All American"):
        assert values("payments", f"{PAID}{name},2025-08-14,300.00\n", "participant") == ["A", "B", name]
    assert len(values("payments", f"{PAID}TOTAL,2025-08-14,300.00\n", "amount", participants={"TOTAL": "T"})) == 3
    with_ids = "payment_id,participant,paid_on,amount\n1,A,2025-08-14,5\n2,TOTAL,2025-08-14,5\n"
    assert values("payments", with_ids, "participant") == ["A", "TOTAL"]


@pytest.mark.parametrize("name", ["TOTAL", "NET", "Acme Total"])
def test_a_payer_named_like_a_sum_is_not_lost_for_paying_what_another_did(name):
    with pytest.raises(RefusedInputError, match=r"line 3: .* may be a payer"):
        read("payments", f"participant,paid_on,amount\nA,2025-08-14,5.00\n{name},2025-08-14,5.00\n")


def test_a_payment_that_an_earlier_release_kept_as_nonref_does_not_count_twice(settle, ingest, monkeypatch):
    statement = "payment_id,participant,paid_on,amount\nNONREF,A,2025-08-14,5\n"
    with monkeypatch.context() as earlier:
        earlier.setattr("settlement.readers.consistency.NO_ID", re.compile(""))
        ingest(payments=statement)
    later = f"{statement}T2,B,2025-08-15,7\n"
    assert "line 2: event 1 has a payment" in ingest(payments=later, status=2).err
    settle("retract", 1, "--reason", "Sent again")
    ingest(payments=later)
    assert settle.sql("select sum(amount) from payments") == [("12.00",)]


def test_a_mark_beside_an_amount_is_read_as_a_column():
    content = 'participant,paid_on,amount\nA,2025-08-14,"1,500.00 CR"\nB,2025-08-14,20.00Dr\n'
    with pytest.raises(RefusedInputError, match="'amount sign', with 'CR', 'Dr'"):
        read("payments", content)
    words = {"amount sign": {"CR": "add", "DR": "subtract", "": "add"}}
    assert values("payments", content, "amount", words=words) == ["1500.00", "-20.00"]
    assert values("payments", PAID.replace("500.00", "USD 500.00"), "amount", words=words) == ["500.00", "-200.00"]
    with pytest.raises(RefusedInputError, match="column Energy: '1 CR' is not a number"):
        read("received_statements", "operating_day,stage,location,Energy,Uplift\n2025-06-12,S7,G,1 CR,2\n")
    with pytest.raises(RefusedInputError, match=r"line 2.*its money is in CAD"):
        read("payments", PAID.replace("500.00", "500.00 CAD"))


def test_a_banks_word_for_no_reference_is_no_id():
    content = "payment_id,participant,paid_on,amount\n" + "NONREF,A,2025-08-14,5\n" * 2
    assert len(set(values("payments", content, "payment_id"))) == 2


def test_a_zero_in_the_hour_that_the_clock_skips_is_passed_over():
    content = "location,date,HE2,HE3,HE4\nG,2024-03-10,2,{},4\n"
    assert rows_of("meter", content.format(0), **described(hours="clock")) == [
        "G 03-10 03:00 CDT 2",
        "G 03-10 04:00 CDT 4",
    ]
    with pytest.raises(RefusedInputError, match="column HE3"):
        read("meter", content.format(3), **described(hours="clock"))
    in_london = described(hours="clock", timezone="Europe/London")
    assert len(rows_of("meter", "location,date,HE1,HE2,HE3\nG,2024-03-31,1,0,0\n", **in_london)) == 2


def test_a_date_may_follow_its_weekday_and_a_title_may_be_a_heading():
    content = f'Hour Ending\n{METER}\nG,"Monday, July 15, 2024 1:00 AM",1\n'
    assert rows_of("meter", content) == ["G 07-15 01:00 CDT 1"]
    with pytest.raises(RefusedInputError, match="2024-06-07, which is another day of the week"):
        read("meter", f"{METER}\nG,Sat 06/07/2024 01:00,1\n")
