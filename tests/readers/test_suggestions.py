"""The description that a refusal offers loads the file, once each "?" is filled in with what its sender knows."""

import textwrap
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings, strategies as st

from settlement.readers.description import Description
from settlement.readers.files import FilesReader
from settlement.readers.naming import InputFile
from tests.support.reading import OPTIONS

START = datetime(2024, 7, 15, 5, tzinfo=UTC)
EXTRAS = {
    'Site "A"': ("north", "ignored"),
    "Seq #": ("{}", "ignored"),
    "Read By": ("remote\\1", "ignored"),
    "Running Bal.": ("1{}.00", "ignored"),
}


def attempt(path, **sources):
    reader = FilesReader(replace(OPTIONS, sources=sources), None, lambda *_: None)
    with ThreadPoolExecutor(1) as pool:
        parts = list(reader.read([InputFile(path, ())], pool))
    return parts[0].rows.table if parts else str(next(iter(reader.refusals.values()))[0])


def suggestion_in(refusal):
    assert "[ingest.sources." in refusal, refusal
    return tomllib.loads(textwrap.dedent(refusal[refusal.index("      [ingest.sources.") :]))["ingest"]["sources"]


def filled_in(given, known, key=None):
    if isinstance(given, dict):
        return {name: filled_in(each, known, name) for name, each in given.items()}
    return known[key] if given == "?" else given


def loaded_as_suggested(path, rows, known, separator=",", title=""):
    quoted = (separator.join('"' + str(cell).replace('"', '""') + '"' for cell in row) for row in rows)
    path.write_text(title + "\n".join(quoted) + "\n")
    if not isinstance(refusal := attempt(path), str):
        return refusal
    known = known | {"north": "good", "remote\\1": "good"} | {heading: use for heading, (_, use) in EXTRAS.items()}
    table = attempt(
        path, **{name: Description(**filled_in(keys, known)) for name, keys in suggestion_in(refusal).items()}
    )
    assert not isinstance(table, str), f"{refusal}\n{table}"
    return table


def with_extras(rows, extras):
    return [[*row, *(EXTRAS[x][0].format(at) if at else x for x in extras)] for at, row in enumerate(rows)]


@settings(max_examples=60)
@given(
    names=st.sampled_from([("location", "interval_end"), ("Meter ID", "Timestamp"), ("Point", "Period Start")]),
    layout=st.sampled_from(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M", "%Y%m%d%H%M", "%Y-%m-%d %H.%M"]),
    zone=st.sampled_from(["America/Chicago", "UTC", "America/Denver"]),
    value=st.sampled_from([("mwh", "MWh"), ("Usage", "kWh"), ("Energy (kWh)", "kWh"), ("Demand kW", "kW")]),
    minutes=st.sampled_from([15, 60]),
    multiplier=st.sampled_from([1, 40]),
    has_directions=st.booleans(),
    extras=st.lists(st.sampled_from(sorted(EXTRAS)[1:]), unique=True, max_size=2),
    separator=st.sampled_from(",;\t"),
)
def test_a_meters_export(
    tmp_path_factory, names, layout, zone, value, minutes, multiplier, has_directions, extras, separator
):
    """The meter gives 48 MWh in its first hour, and 96 in its second. Only a title can tell our headings' zone."""
    (heading, unit), step = value, timedelta(minutes=minutes)
    scale = Decimal(1 if unit == "MWh" else 1000) / multiplier * (1 if unit == "kW" else Decimal(minutes) / 60)
    rows = [[*names, heading, *["Flow"] * has_directions]]
    for at in range(120 // minutes):
        time = (START + step * (at + ("Start" not in names[1]))).astimezone(ZoneInfo(zone)).strftime(layout)
        energy = 48 * (1 + at * minutes // 60)
        parts = [(energy + 12, "In"), (12, "Out")] if has_directions else [(energy,)]
        rows += [["G1", time, f"{part * scale:.4f}", *flow] for part, *flow in parts]
    title = f"Multiplier: {multiplier}\n" * (multiplier > 1) + f"Times in {zone}\n" * (names[1] == "interval_end")
    known = {"timezone": zone, "unit": unit, "multiplier": multiplier, "Timestamp": "interval_end", heading: "mwh"}
    known |= {"In": "add", "Out": "subtract", names[0]: "location"}
    path = tmp_path_factory.mktemp("export") / "meter_20240715.csv"
    table = loaded_as_suggested(path, with_extras(rows, extras), known, separator, title)
    assert table.select(["location", "hour_end", "mwh"]).to_pylist() == [
        {"location": "G1", "hour_end": START + timedelta(hours=hour), "mwh": 48 * hour} for hour in (1, 2)
    ]


@settings(max_examples=40)
@given(
    has_id=st.booleans(),
    day=st.sampled_from(["2025-08-15", "08/15/2025", "15/08/2025", "2025-08-15 14:03"]),
    sides=st.sampled_from(
        [
            (["Amount"], [["50.00"], ["-20.00"]]),
            (["Amount", "Dr/Cr"], [["50.00", "Cr"], ["20.00", "Dr"]]),
            (["Debit", "Credit"], [["", "50.00"], ["20.00", ""]]),
            (["Txn Amount", "Reversal"], [["50.00", "false"], ["20.00", "true"]]),
        ]
    ),
    extras=st.lists(st.sampled_from(sorted(EXTRAS)), unique=True, max_size=3),
    has_total=st.booleans(),
)
def test_a_banks_export(tmp_path_factory, has_id, day, sides, extras, has_total):
    headings, (receipt, payout) = sides
    rows = [["Txn ID", "Date", "Name", *headings], ["T1", day, "P", *receipt], ["T2", day, "Q", *payout]]
    rows = with_extras([row[not has_id :] for row in rows], extras)
    rows += [["Total", *["999.00" if x in headings[:1] else "" for x in rows[0][1:]]]] * has_total
    known = {"Cr": "add", "Dr": "subtract", "false": "add", "true": "subtract", "Txn Amount": "amount"}
    table = loaded_as_suggested(tmp_path_factory.mktemp("bank") / "payments_0815.csv", rows, known)
    assert table.select(["participant", "paid_on", "amount"]).to_pylist() == [
        {"participant": name, "paid_on": date(2025, 8, 15), "amount": amount}
        for name, amount in (("P", 50), ("Q", -20))
    ]


def test_what_a_file_does_not_say_is_left_open_and_stops_the_settings_until_it_is_filled_in(settle, tmp_path):
    (path := tmp_path / "HOURLY_LOAD-202506.csv").write_text("MarketHour,AAA,BBB\n06/20/2025 06:00:00,100.5,50.25\n")
    refusal = settle("ingest", path, status=2).err
    [keys] = suggestion_in(refusal).values()
    assert (keys["timezone"], keys["unit"], keys["feed"], keys["columns"]) == ("?", "?", "?", {"MarketHour": "?"})
    settle.configure(pasted := refusal[refusal.index("      [ingest.sources.") :])
    assert "feed, timezone, unit, columns.MarketHour" in settle("ingest", path, status=2).err
    filled = pasted
    for answer in ("meter", "UTC", "MW", "hour_end"):
        filled = filled.replace('= "?"', f'= "{answer}"', 1)
    (file := settle.store / "settlement.toml").write_text(file.read_text().replace(pasted, filled))
    settle("ingest", path)
    assert settle.sql("select hour_end, mwh from meter where location = 'AAA'") == [
        ("2025-06-20T01:00:00-05:00", "100.500")
    ]


@pytest.mark.parametrize(
    ("name", "content", "known", "expected"),
    [
        ("interval_meter", "location,interval_end,MWh\nG,2013-06-12 00:05,5", {}, [60]),
        ("meter", "location,hour_end,mwh\nG,2013-11-03 01:00,1\nG,2013-11-03 01:00,2", {}, [1, 2]),
        ("meter", "location,hour_end,mwh\nG,2013-06-12 23:00,1\nG,2013-06-12 00:00,2", {}, [1, 2]),
        ("meter", "location,hour_end,mwh\nG,2013-06-12 01:00,1\nG,2013-06-12 02:00,I/O Timeout", {}, [1]),
        ("meter", "location,hour_end,mwh,Version\nG,2013-06-12 01:00,1,2\nG,2013-06-12 01:00,2,1", {}, [1]),
        (
            "meter",
            "location,hour_end,Dial\nG,2013-06-12 01:00,7\nG,2013-06-12 02:00,9",
            {"readings": "register", "unit": "MWh"},
            [2],
        ),
        (
            "meter",
            "location,hour_end,mwh,Serial No\nG,2013-06-12 01:00,1,7\nG,2013-06-12 01:00,2,8",
            {"Serial No": "ignored", "add_up": True},
            [3],
        ),
        ("meter", "Hour Beginning\nlocation,Time,mwh\nG,2013-06-12 01:00,1", {"timezone": "UTC"}, [1]),
        (
            "payments",
            "Date,Name,Debit,Credit\n2025-08-14,A,-2,\n2025-08-14,Balance b/f,,9\n2025-08-14,B,,5",
            {},
            [-2, 5],
        ),
        ("meter", "hour_end,mwh\n2013-06-12 01:00,1", {"location": "G"}, [1]),
        (
            "invoice",
            "DUE,charge_type,amount\n,a,1\nOWED,charge_type,amount\n,a,2",
            {"DUE": "add", "OWED": "subtract"},
            [1, -2],
        ),
    ],
    ids=[
        "a unit",
        "the clock",
        "midnight",
        "a state",
        "versions",
        "a register",
        "parts",
        "starts",
        "a balance",
        "one location",
        "sections",
    ],
)
def test_each_kind_of_refusal_offers_its_key(tmp_path, name, content, known, expected):
    table = loaded_as_suggested(tmp_path / f"{name}.csv", [row.split(",") for row in content.splitlines()], known)
    assert table[next(each for each in ("mwh", "mw", "amount") if each in table.column_names)].to_pylist() == expected
