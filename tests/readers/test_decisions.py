"""No column and no row is passed over, unless it is provably nothing or a person has decided so."""

from datetime import UTC, datetime

import pandas as pd
import pytest

import settlement
from settlement import RefusedInputError
from settlement.intake.inbox import empty_inbox
from settlement.rules.files import BUILT_IN
from settlement.store.store import Store
from tests.readers.test_meaning import AT_ONE, METER, beside
from tests.support.nights import left_in_inbox
from tests.support.reading import described, read, rows_of, workbook

PAYMENTS = "payment_id,participant,paid_on,amount\nA,P,2025-08-15,100.25\nB,Q,2025-08-16,50.50\n"
INVOICE = "invoice,operating_day,charge_type,amount\n7,2025-06-10,energy,10.25\n7,2025-06-10,fee,2.50\n"
BILL = "Date,Stage,Location,Charge Type,HE,Amount\n6/12/2014,S7,G,da,1,3.10\n6/12/2014,S7,H,da,1,4.10\n"
TWO = f"{METER}\n{AT_ONE},7\nH,2024-07-15 01:00,8\n"


@pytest.mark.parametrize("feed", BUILT_IN.inputs)
def test_every_feed_refuses_a_column_that_it_does_not_read(feed):
    names = BUILT_IN.inputs[feed].column_names
    with pytest.raises(RefusedInputError, match=r"(?s)2 columns.*'Dr/Cr', with 'Dr'.*'Version', with '2'"):
        read(feed, ",".join([*names, "Dr/Cr", "Version"]) + "\n" + "1," * len(names) + "Dr,2\n")


@pytest.mark.parametrize(
    ("heading", "values"),
    [
        *(("Meter Constant", ("40", "40")), ("Transformer", ("400:5", "")), ("Interval Length", ("15", "15"))),
        *(("Kind", ("Bezug", "Lieferung")), ("Unit", ("kWh", "kWh")), ("Clock", ("MST", "MST")), ("Good", ("Y", "N"))),
        *(("participant", ("P", "P")), ("delete", ("true", "")), ("Notes on quality", ("bad", "")), ("", ("x", "y"))),
    ],
)
def test_a_column_is_refused_whatever_it_is_called_until_it_is_ignored(heading, values):
    content, name = beside(heading, *values), heading or "4"
    with pytest.raises(RefusedInputError, match=f"'{name}', with '{values[0]}'"):
        read("meter", content)
    for decision in ({"ignored": [name]}, described(columns={name: "ignored"})):
        assert rows_of("meter", content, **decision) == ["G 07-15 01:00 CDT 1", "G 07-15 02:00 CDT 2"]


@pytest.mark.parametrize(
    "content",
    [beside("Notes", "checked"), beside("COMMENT", "a"), beside("Dr/Cr", " "), f",{METER}\n0,{AT_ONE},1\n"],
    ids=["notes", "a comment", "an empty column", "row numbers"],
)
def test_a_column_that_says_nothing_needs_no_decision(content):
    assert rows_of("meter", content) == ["G 07-15 01:00 CDT 1"]


def test_a_cell_to_the_right_of_a_sheets_header_needs_one():
    with pytest.raises(RefusedInputError, match="'5', with 'x 1000'"):
        read("meter", workbook(meter=[METER.split(","), ["G", "2024-07-15 01:00", 1, None, "x 1000"]]))


def test_a_saved_decision_serves_the_next_file_and_the_inbox_until_the_header_gains_a_column(settle, tmp_path):
    def write(day, *extra):
        path = tmp_path / "inbox" / f"meter_2024-07-{day}.csv"
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"{METER},{','.join(extra)}\nG,2024-07-{day} 01:00,{day}{',x' * len(extra)}\n")
        return path

    settle.configure("# Ours.\n[inbox]\nquiet_seconds = 0\n")
    first = write(15, "Agent", "Site Name")
    assert "--ignore Agent --ignore 'Site Name' --save" in settle("ingest", first, status=2).err
    assert "'Agnet'" in settle("ingest", first, "--ignore", "Agent", "Site Name", "Agnet", status=2).err
    settle("ingest", first, "--ignore", "Agent", "Site Name")
    settle("ingest", write(16, "Agent", "Site Name"), status=2)
    settle("ingest", first, "--ignore", "agent", "site name", "--save")
    write(17, "Agent", "Site Name", "Sign")
    left = empty_inbox(Store.open(settle.store), tmp_path / "inbox", datetime.now(UTC))
    assert left_in_inbox(left) == {"meter_2024-07-17.csv": True}
    settle("ingest", *tmp_path.glob("inbox/refused/*/*.csv"), "--ignore", "Sign", "--save")
    settle("ingest", write(18, "Sign", "Agent"))
    assert settle.sql("select count(*) from meter") == [("4",)] and not settlement.list_refusals(store=settle.store)
    assert "# Ours." in (settle.store / "settlement.toml").read_text()


def test_a_file_that_is_named_only_for_its_day_is_described_by_its_folder(settle, tmp_path):
    for folder, content in {"meter": beside("Agent", "x"), "schedules": beside("Agent", "y")}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "2024-07-15.csv").write_text(content)
    settle("ingest", tmp_path / "meter", "--ignore", "Agent", "--save")
    assert "'Agent', with 'y'" in settle("ingest", tmp_path / "schedules", status=2).err


def test_a_table_in_python_is_held_to_the_same(settle):
    frame = pd.DataFrame({"location": ["G", "H", "I"], "hour_end": "2024-07-15 01:00", "mwh": 1, "sign": "-"})
    with pytest.raises(RefusedInputError, match="'sign', with '-'"):
        settlement.ingest(frame, feed="meter", store=settle.store)
    settlement.ingest(frame[:1], feed="meter", ignore=["sign"], save=True, store=settle.store)
    settlement.ingest({"meter": frame.iloc[[2, 0, 1]]}, store=settle.store)
    assert settle.sql("select count(*) from meter") == [("3",)]


@pytest.mark.parametrize(
    ("feed", "content", "total", "wrong"),
    [
        ("meter", TWO, "Total,,15", "Total,,16"),
        ("meter", TWO, "Average,,7.5", "Average,,15"),
        ("meter", TWO, "G Total,,7\nH Total,,8", "G Total,,7\nH Total,,9"),
        ("payments", PAYMENTS, "Total,,,150.75", "Total,,,150.70"),
        ("payments", PAYMENTS.replace(",", ";").replace(".", ","), "Total;;;150,75", "Total;;;15,07"),
        ("received_invoices", INVOICE, "7,,Total Charges,12.75", "7,,Total Charges,112.75"),
        ("received_statements", BILL, "6/12/2014,S7,G,Total,,3.10", "6/12/2014,S7,G,Total,,3.20"),
    ],
)
def test_a_total_is_passed_over_only_if_it_adds_up(feed, content, total, wrong):
    assert read(feed, f"{content}{total}\n").table == read(feed, content).table
    with pytest.raises(RefusedInputError, match=r"line [45]: .* is not the total"):
        read(feed, f"{content}{wrong}\n")
    assert read(feed, f"{content}{wrong}\n", **described(skip_rows=["*total*", "Average"])).table.num_rows == 2


def test_a_total_may_be_the_net_of_both_directions():
    content = "payment_id,participant,paid_on,amount,Side\nA,P,2025-08-15,100,Cr\nB,Q,2025-08-16,30,Dr\nTotal,,,70,\n"
    source = described(words={"Side": {"Cr": "add", "Dr": "subtract"}})
    assert read("payments", content, **source).table["amount"].to_pylist() == [100, -30]


@pytest.mark.parametrize(
    ("feed", "content", "message"),
    [
        ("payments", f"{PAYMENTS}Source account,,,5.00\n", "line 4, column paid_on: is blank"),
        ("meter", f"{TWO}77,,15\n", "line 4, column hour_end: is blank"),
        ("meter", f"{METER},Notes\n{AT_ONE},1,\n{METER},Credits\nH,2024-07-15 01:00,1,\n", "line 3: it is a second"),
        ("received_invoices", f"CHARGES\n{INVOICE}CREDITS\n{INVOICE}", "line 5: 'CREDITS' begins another section"),
        ("meter", f"Multiplier: 1200\n{TWO}", "line 1: the title says 'Multiplier: 1200'"),
        ("meter", f"{TWO}Values must be multiplied by 10\n", "line 4: the title says 'multiplied by 10'"),
    ],
)
def test_any_other_row_stops_the_file(feed, content, message):
    with pytest.raises(RefusedInputError, match=message):
        read(feed, content)
