"""What a description can say of the files that banks and operators export."""

from datetime import date

import pytest

from settlement import RefusedInputError
from tests.support.reading import described, read, rows_of

PAYMENT = "payment_id,participant,paid_on,amount"
METER = "location,hour_end,mwh"
BANK = {"Date": "paid_on", "Name": "participant", "Credit": "amount", "Debit": "-amount"}
SIDES = {"Cr": "add", "Dr": "subtract"}
# The two hours that end at 01:00 and 02:00 by standard time are the second and the third of the day.
LONG_DAY = ["G 11-03 01:00 CDT 1", "G 11-03 01:00 CST 2", "G 11-03 02:00 CST 3", "G 11-03 03:00 CST 4"]


def amounts(feed, content, **keys):
    return [str(each) for each in read(feed, content, **described(**keys)).table["amount"].to_pylist()]


def labelled(day, *labels):
    return f"{METER}\n" + "".join(f"G,{day} {label},{number}\n" for number, label in enumerate(labels, 1))


def test_a_row_fills_its_debit_or_its_credit_column():
    content = "Date,Name,Debit,Credit\n2025-08-15,P,,5000.00\n2025-08-16,Q,2600.00,\n"
    assert amounts("payments", content, columns=BANK) == ["5000.00", "-2600.00"]
    with pytest.raises(RefusedInputError, match=r"line 4, column Debit: is blank"):
        amounts("payments", content + "2025-08-16,Q,,\n", columns=BANK)


def test_a_side_and_a_mark_of_reversal_each_turn_the_sign():
    rows = "A,P,2025-08-15,10,CR,no\nB,P,2025-08-15,20,dr,no\nC,P,2025-08-15,30,Cr,yes\nD,P,2025-08-15,40,Dr,yes\n"
    words = {"Side": SIDES, "Reversal": {"no": "add", "yes": "subtract"}}
    assert amounts("payments", f"{PAYMENT},Side,Reversal\n{rows}", words=words) == [
        "10.00",
        "-20.00",
        "-30.00",
        "40.00",
    ]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,P,2025-08-15,10,\n", "line 2, column Side: it is blank"),
        ("A,P,2025-08-15,10,Cr\nB,P,2025-08-15,-20,Dr\n", "line 3, column amount: .* negative already"),
        ("A,P,2025-08-15,10,Cr\nA,P,2025-08-15,10,Dr\n", "line 3, column amount: .* conflicts"),
    ],
)
def test_a_direction_that_leaves_a_doubt_is_refused(rows, message):
    with pytest.raises(RefusedInputError, match=message):
        amounts("payments", f"{PAYMENT},Side\n{rows}", words={"Side": SIDES})


def test_a_column_that_defaults_to_the_value_takes_its_direction_too():
    content = f"{METER},Side\nG,2024-07-15 01:00,5,Cr\nG,2024-07-15 01:00,7,Dr\n"
    [row] = read("schedules", content, **described(words={"Side": SIDES})).table.to_pylist()
    assert (row["mwh"], row["adjusted_mwh"]) == (-2, -2)


@pytest.mark.parametrize("versions", [("9", "10", "9"), ("v1", "v2", "v1"), ("7/9/2024", "7/20/2024 1:00", "7/9/2024")])
def test_only_the_latest_version_of_a_key_counts(versions):
    content = f"{METER},Rev\n" + "G,2024-07-15 01:00,1,{}\nG,2024-07-15 01:00,2,{}\nH,2024-07-15 01:00,3,{}\n"
    expected = ["G 07-15 01:00 CDT 2", "H 07-15 01:00 CDT 3"]
    assert rows_of("meter", content.format(*versions), **described(latest="Rev")) == expected


def test_a_bills_later_version_replaces_the_lines_that_it_no_longer_has():
    rows = "2025-06-10,S7,G,fee,5,1\n2025-06-10,S7,G,energy,10,1\n2025-06-10,S7,G,energy,11,2\n"
    assert amounts("received_statements", f"Date,Stage,Location,Charge Type,Amount,V\n{rows}", latest="V") == ["11.00"]


def test_the_rows_of_one_key_add_up_only_if_described_so_and_round_once():
    content = f"{METER},Part\nG,2024-07-15 01:00,0.0004,CF\nG,2024-07-15 01:00,0.0004,NC\n"
    for keys in ({"words": {"Part": {"CF": "add", "NC": "add"}}}, {"add_up": True, "columns": {"Part": "ignored"}}):
        assert rows_of("meter", content, **described(**keys)) == ["G 07-15 01:00 CDT 0.001"]


def test_money_must_be_in_the_markets_currency():
    content = f"{PAYMENT},Currency\nA,P,2025-08-15,10,usd\nB,P,2025-08-15,20,CAD\n"
    with pytest.raises(RefusedInputError, match="line 3, column Currency: its money is in CAD"):
        read("payments", content)
    assert amounts("payments", content, words={"Currency": {"USD": "good", "CAD": "skip"}}) == ["10.00"]
    with pytest.raises(RefusedInputError, match="its money is in EUR"):
        amounts("payments", f"{PAYMENT}\nA,P,2025-08-15,10\n", currency="EUR")


def test_a_multiplier_is_applied_exactly():
    assert amounts("payments", f"Amounts in thousands\n{PAYMENT}\nA,P,2025-08-15,1.234565\n", multiplier=1000) == [
        "1234.57"
    ]


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (f"C,Report\nH,{METER}\nH,String,Time,MWh\nD,G,2024-07-15 01:00,5\nT,1 line\n", {}),
        (f"C,A,2024/07/16,1,2,3,4\nI,DISPATCH,1,{METER}\nD,DISPATCH,1,G,2024-07-15 01:00,5\nC,END OF REPORT,4\n", {}),
        (
            f"I,PRICE,node,price\nD,PRICE,N,3\nI,METER,{METER}\nD,METER,G,2024-07-15 01:00,5\n",
            {"records": {"I,METER": "header", "D,METER": "data", "I": "skip", "D": "skip"}},
        ),
        (
            f"100,2024-07-16,7\n200,{METER}\n300,G,2024-07-15 01:00,5\n",
            {"records": {"100": "title", "200": "header", "300": "data"}},
        ),
    ],
    ids=["C/H/D/T", "C/I/D", "one of two reports", "numbered"],
)
def test_records_are_read_by_their_types(content, keys):
    assert rows_of("meter", content, **described(**keys)) == ["G 07-15 01:00 CDT 5"]


@pytest.mark.parametrize(
    "content",
    [
        f"H,{PAYMENT}\nD,A,P,2025-08-15,10\nC,B,P,2025-08-15,20\n",
        f"C,Report\nH,{PAYMENT}\nH,String,String,Date,Cents\nD,A,P,2025-08-15,10\n",
    ],
    ids=["C for credit", "a unit in the second header"],
)
def test_a_record_that_may_change_an_amount_is_not_passed_over(content):
    with pytest.raises(RefusedInputError):
        read("payments", content)


@pytest.mark.parametrize(
    "content",
    [
        "CHARGES\n{0}\n7,energy,10\n,Total,10\nMemo\nAny,thing\n"
        "CREDITS\n{0}\n7,energy,80\n,Total,80\n,Grand Total,-70\n",
        "CHARGES,{0}\n,7,energy,10\nMemo,Of,another,width,too\n1,2\nCREDITS,{0}\n,7,energy,80\n",
    ],
    ids=["under titles", "named in their headers"],
)
def test_each_section_has_its_own_sign(content):
    sections = {"Charges": "add", "Credits": "subtract", "Memo": "skip"}
    assert amounts("received_invoices", content.format("invoice,charge_type,amount"), sections=sections) == [
        "10.00",
        "-80.00",
    ]


@pytest.mark.parametrize(
    ("layout", "time"),
    [
        ("%d/%m/%Y %H", "14/07/2024 24"),
        ("%Y%m%d%H%M", "202407150000"),
        ("%s", "1721019600"),
        ("%d.%m.%y %H%z", "15.07.24 05Z"),
    ],
)
def test_times_are_read_by_their_format(layout, time):
    assert rows_of("meter", f"{METER}\nG,{time},1\n", **described(time_format=layout)) == ["G 07-15 00:00 CDT 1"]
    with pytest.raises(RefusedInputError, match="does not fit the description's time_format"):
        read("meter", f"{METER}\nG,07/15/2024 1:00 AM,1\n", **described(time_format=layout))


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (labelled("2013-11-03", "01:00", "02:00", "02:00", "03:00"), LONG_DAY),
        (labelled("2013-11-03", "01:00", "01:00", "02:00", "03:00"), LONG_DAY),
        (labelled("2013-11-03", "00:00", "01:00", "01:00", "02:00").replace("hour_end", "hour_start"), LONG_DAY),
        ("location,date,HE01,HE02,HE02X,HE03\nG,2013-11-03,1,2,3,4\n", LONG_DAY),
        (
            "location,date,he,mwh\n" + "".join(f"G,2013-11-03,{x}\n" for x in ("3,4", "2,3", "2,2", "1,1")),
            LONG_DAY[::-1],
        ),
        *(
            (
                labelled("2013-03-10", "01:00", each, "04:00"),
                ["G 03-10 01:00 CST 1", "G 03-10 03:00 CDT 2", "G 03-10 04:00 CDT 3"],
            )
            for each in ("02:00", "03:00")
        ),
    ],
    ids=["02:00 twice", "01:00 twice", "starts", "a column per hour", "latest first", "no 03:00", "no 02:00"],
)
def test_hours_by_the_clock_are_told_apart_by_their_order(content, expected):
    assert rows_of("meter", content, **described(hours="clock")) == expected


def test_a_repeated_hour_that_comes_once_is_refused_even_by_the_clock():
    with pytest.raises(RefusedInputError, match="has it only once"):
        read("meter", labelled("2013-11-03", "01:00", "02:00", "03:00"), **described(hours="clock"))


def test_a_midnight_after_its_own_dates_last_hour_needs_a_decision():
    content = labelled("2024-07-15", "23:00", "00:00")
    with pytest.raises(RefusedInputError, match=r"line 3, column hour_end: .* is a midnight"):
        read("meter", content)
    assert rows_of("meter", content, **described(midnight="end_of_day"))[1] == "G 07-16 00:00 CDT 2"


def test_a_period_may_end_on_its_last_minute_if_its_start_is_given():
    content = "location,hour_start,hour_end,mwh\nG,2024-07-15 13:00,2024-07-15 13:59,1\n"
    assert rows_of("meter", content) == ["G 07-15 14:00 CDT 1"]


def test_a_date_may_have_a_time_of_day():
    times = ("8/15/2025 11:59 PM", "2025-08-16T02:00:00Z", "2025-08-15T00:00:00Z")
    content = f"{PAYMENT}\n" + "".join(f"{at},P,{each},1\n" for at, each in enumerate(times))
    assert read("payments", content).table["paid_on"].to_pylist() == [date(2025, 8, 15)] * 3


def test_payers_are_mapped_by_name_or_by_a_pattern_that_fits_one():
    content = f"{PAYMENT}\nA,River City Co,2025-08-15,1\nB,WIRE REDBUD 0815,2025-08-15,1\nC,Other,2025-08-15,1\n"
    names = {"River City Co": "RIVER", "*redbud*": "REDBUD"}
    table = read("payments", content, **described(participants=names)).table
    assert table["participant"].to_pylist() == ["RIVER", "REDBUD", "Other"]
    with pytest.raises(RefusedInputError, match=r"line 3.*fits the patterns of REDBUD and WIRED"):
        read("payments", content, **described(participants=names | {"WIRE*": "WIRED"}))


def test_equal_payments_with_no_id_both_count_and_overlapping_statements_add_nothing(settle, ingest):
    header, row = "participant,paid_on,amount\n", "P,2025-08-15,5.00\n"
    ingest(payments=header + row * 2)
    ingest(payments=f"{header}P,08/15/2025,5\n{row}P,2025-08-16,5\n")
    assert settle.sql("select count(*), sum(amount) from payments") == [("3", "15.00")]


def test_a_total_may_add_up_the_hours_too_and_a_location_called_w_is_no_unit():
    bill = "operating_day,stage,location,hour_ending,charge_type,amount\n2025-07-15,S7,G,1,a,5\n2025-07-15,S7,G,2,a,6\n"
    assert amounts("received_statements", bill + "Total,,,3,,11\n") == ["5.00", "6.00"]
    with pytest.raises(RefusedInputError, match="'high' is not a number"):
        read("shift_factors", "location,shift_factor\nW,high\n")
