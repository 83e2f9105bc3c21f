import random
from decimal import Decimal
from itertools import count
from pathlib import Path

import pytest
import xmlschema

import settlement
from settlement.intake.appending import append_files
from settlement.readers.naming import find_files
from settlement.store.store import Store
from tests.support.market import ALL_DAY, Market
from tests.support.shadow import rows_of
from tests.support.shell import contents

SCHEMA = Path(settlement.__file__).parent / "spp" / "curtailment-notice.xsd"
WINDOW = {"start": "2013-06-12 09:00", "end": "2013-06-12 10:30"}


def wind(market=None, name="W", mw=100, scheduled=0, priority=7, **registration):
    market = (market or Market()).resource(
        name, mw, status="self_dispatched", **{"resource_type": "intermittent"} | registration
    )
    return market.set("schedules", name, ALL_DAY, mwh=scheduled, priority=priority)


@pytest.fixture
def curtail(tmp_path):
    numbers = count()

    def curtail(market, factors, relief, tlr=3, **options):
        folder = tmp_path / str(next(numbers))
        inputs, _ = find_files([market.write(folder / "inputs")], outside=folder / "store")
        append_files(Store.open(folder / "store", or_new=True), inputs)
        (folder / "factors.csv").write_text(
            "location,shift_factor\n" + "".join(f"{a},{b}\n" for a, b in factors.items())
        )
        given = {"flowgate": "F", "shift_factors": folder / "factors.csv", "out": folder / "out", **WINDOW} | options
        return settlement.curtail(relief=relief, tlr=tlr, store=folder / "store", **given)

    return curtail


def levels(result):
    return {row["location"]: row["level_mw"] for row in result.levels.to_pylist()}


def written(result, name):
    return next((rows_of(path) for path in result.files if path.name == name), [])


def host():
    return wind(resource_type="generator", qf="host")


CASES = {
    "unscheduled output goes before a firm schedule": (wind(scheduled=25), {"W": 0.2}, 15, 3, {"W": 25}, 0),
    "then a non-firm schedule": (wind(mw=150, scheduled=100, priority="NN6"), {"W": 0.2}, 14, 3, {"W": 80}, 0),
    "one priority is cut by one fraction": (
        wind(wind(), "X", 50),
        {"W": 0.2, "X": 0.4},
        10,
        3,
        {"W": 75, "X": 37.5},
        0,
    ),
    "a host QF is firm": (host(), {"W": 0.2}, 10, 3, {"W": 100}, 10),
    "and so is spared at level 4": (host(), {"W": 0.2}, 10, 4, {"W": 100}, 10),
    "but not at 5": (host(), {"W": 0.2}, 10, "5a", {"W": 50}, 0),
    "a factor of 5% counts": (wind(wind(), "X"), {"W": 0.05, "X": "0.049999"}, 6, 3, {"W": 0, "X": 100}, 1),
    "a lower schedule goes before unscheduled output": (wind(scheduled=40, priority=1), {"W": 1}, 45, 3, {"W": 55}, 0),
    "dispatchable output shares the relief": (
        wind().resource("G").set("schedules", "G", ALL_DAY, mwh=0),
        *({"W": 0.2, "G": 0.2}, 10, 3, {"W": 75, "G": 75}, 0),
    ),
    "a host QF's non-firm schedule is firm too": (
        host().set("schedules", "W", ALL_DAY, mwh=60, priority="NN6"),
        *({"W": 0.2}, 10, 3, {"W": 100}, 10),
    ),
    "what another flowgate has just cut is not cut again": (
        wind().instruct("curtailment", "09:00 to 10:00", "W", mw=60),
        *({"W": 1}, 10, 3, {"W": 50}, 0),
    ),
    "but a reading that overruns an earlier level counts whole": (
        wind().instruct("curtailment", "08:55 to 10:00", "W", mw=60),
        *({"W": 1}, 10, 3, {"W": 90}, 0),
    ),
    "the last good reading before the window counts": (
        wind().set("telemetry", "W", "08:50 to 08:55", mw=60).set("telemetry", "W", "08:55 to 09:00", quality="bad"),
        *({"W": 1}, 10, 3, {"W": 50}, 0),
    ),
}


@pytest.mark.parametrize(("market", "factors", "relief", "tlr", "expected", "unmet"), CASES.values(), ids=CASES)
def test_levels(curtail, market, factors, relief, tlr, expected, unmet):
    result = curtail(market, factors, relief, tlr)
    assert (levels(result), result.unmet_mw) == (expected, unmet)


def test_only_a_non_dispatchable_resource_that_is_cut_is_instructed(curtail):
    market = wind(wind(), "SPARED").resource("G").set("schedules", "G", ALL_DAY, priority=2)
    result = curtail(market, {"W": 0.5, "G": 0.5, "SPARED": 0}, 10)
    assert [(row["location"], row["mw"]) for row in written(result, "instructions.csv")] == [("W", "90")]
    assert [path.name for path in result.files if path.suffix == ".xml"] == ["G_OWNER.xml", "W_OWNER.xml", "W.xml"]


def test_a_notice_gives_the_mw_cut_and_unscheduled_dispatchable_output_gets_none(curtail):
    market = wind(wind(), "X", participant="W_OWNER").resource("G").set("schedules", "G", ALL_DAY, mwh=0)
    result = curtail(market, dict.fromkeys("WXG", 0.2), 15)
    notices = {path.name: path for path in result.files if path.suffix == ".xml"}
    assert list(notices) == ["W_OWNER.xml", "W.xml", "X.xml"]
    notice = xmlschema.XMLSchema(SCHEMA).to_dict(notices["W_OWNER.xml"])
    assert ([each["cutMw"] for each in notice["resource"]], notice["totalCutMw"]) == ([25, 25], 50)
    assert notice["continuesNextHour"] is True


def test_a_self_dispatched_unit_that_obeys_a_part_hour_cut_is_not_fined(curtail, settled):
    market = Market().resource(mw=200, status="self_dispatched").drop("dispatch", "G", ALL_DAY)
    result = curtail(market.set("schedules", "G", ALL_DAY, priority=6), {"G": 1}, 100, end="2013-06-12 09:30")
    assert [row["mw"] for row in written(result, "dispatch.csv")] == ["100"] * 6 + ["200"] * 6
    market.set("telemetry", "G", "09:00 to 09:30", mw=100).set("schedules", "G", "09:00 to 10:00", adjusted_mwh=150)
    assert settled(market).lines("uninstructed_deviation") == {("G", 10): "150.00"}
    for row in written(result, "dispatch.csv"):
        market.add("dispatch", **row)
    assert settled(market).lines("uninstructed_deviation") == {}


def test_its_level_holds_in_a_later_hour_whose_schedule_has_another_id(curtail):
    market = Market().resource(mw=200, status="self_dispatched").drop("dispatch", "G", ALL_DAY)
    market.set("schedules", "G", ALL_DAY, priority=6).drop("schedules", "G", "10:00 to 11:00")
    market.set("schedules", "G", "10:00 to 11:00", schedule_id="T2", mwh=200, priority=6)
    result = curtail(market, {"G": 1}, 100)
    assert [row["mw"] for row in written(result, "dispatch.csv")] == ["100"] * 18 + ["200"] * 6


def test_a_window_across_midnight_reads_yesterday_and_cuts_tomorrow(curtail):
    market = (
        wind(scheduled=60, priority=6)
        .set("telemetry", "W", "-00:05 to 00:00", mw=80)
        .set("schedules", "W", "24:00 to 25:00", mwh=40)
    )
    result = curtail(market, {"W": 1}, 50, start="2013-06-12 00:02", end="2013-06-13 00:11")
    cut = [row["adjusted_mwh"] for row in written(result, "schedules.csv")]
    assert (levels(result), cut) == ({"W": 30}, ["30"] * 24 + ["35"])


@pytest.mark.parametrize(("day", "expected"), [("2012-10-14", []), ("2012-10-15", ["90"])])
def test_a_qf_is_non_dispatchable_from_the_day_that_settlement_says(curtail, day, expected):
    market = wind(Market(day), resource_type="generator", qf="market")
    result = curtail(market, {"W": 1}, 10, start=f"{day} 09:00", end=f"{day} 24:00")
    assert [row["mw"] for row in written(result, "instructions.csv")] == expected


@pytest.mark.parametrize("seed", range(6))
def test_relief_is_met_when_it_can_be_and_no_entry_is_cut_before_a_lower_one_is_gone(curtail, seed):
    chance, market, factors, impacts = random.Random(seed), Market(), {}, []
    tlr = chance.choice([3, 5])
    for name in "ABCDEFGH":
        mw, scheduled, priority = (Decimal(chance.randrange(150_000)) / 1000, chance.randrange(90), chance.randrange(8))
        wind(market, name, mw, scheduled, priority)
        factors[name] = factor = Decimal(chance.randrange(-100, 600)) / 1000
        if factor >= Decimal("0.05"):
            impacts += [max(mw - scheduled, 0) * factor, scheduled * factor * (priority < 7 or tlr == 5)]
    relief = round(sum(impacts) * Decimal(seed + 1) / 5, 3)
    result = curtail(market, factors, relief, tlr)
    entries = [row for row in result.entries.to_pylist() if not row["spared_as"]]
    given = sum(row["cut_mw"] * row["shift_factor"] for row in entries)
    assert abs(given - min(relief, sum(impacts))) <= sum(Decimal("0.0005") * row["shift_factor"] for row in entries)
    assert result.unmet_mw == max(relief - sum(impacts), 0)
    assert max(row["priority"] for row in entries if row["cut_mw"]) <= min(
        (row["priority"] for row in entries if row["remaining_mw"]), default=7
    )


@pytest.mark.parametrize(
    ("market", "factors", "options", "message"),
    [
        (wind(), {"W": 20}, {}, "line 2, column shift_factor: '20.000000' is outside -1 to 1"),
        (wind(), {"W": "high"}, {}, "line 2, column shift_factor: 'high' is not a number"),
        (wind(), {"W": 1, "GHOST": 1}, {}, "line 3, column location: 'GHOST' is not registered on 2013-06-12"),
        (wind().drop("resource_plans", "W", ALL_DAY), {"W": 1}, {}, "'W' has no plan"),
        (wind(), {"W": 1}, {"end": "2013-06-12 09:00"}, "must end after it starts"),
        (wind(), {"W": 1}, {"tlr": 7}, "from 0 to 6"),
        (wind(), {"W": 1}, {"start": "2014-03-01 00:00", "end": "2014-03-01 01:00"}, "a rule of the EIS market"),
    ],
)
def test_faulty_input_is_refused_and_nothing_is_written(curtail, tmp_path, market, factors, options, message):
    with pytest.raises(settlement.UsageError, match=message):
        curtail(market, factors, 10, **options)
    assert not (tmp_path / "0" / "out").exists()


@pytest.mark.long
def test_a_curtailed_wind_farm_that_overruns_is_charged_on_its_adjusted_schedule(ingest, settle, tmp_path):
    name = '=W <"é"> & co'
    ingest(wind(name=name, mw=150, scheduled=100, priority="NN6", participant="OWNER"))
    (tmp_path / "f.csv").write_text('location,shift_factor\n"=W <""é""> & co",0.2\n', encoding="utf-8")
    before, out = contents(settle.store), tmp_path / "out"
    words = ["curtail", "--flowgate", "F", "--start", WINDOW["start"], "--end", WINDOW["end"], "--tlr", 3]
    words += ["--shift-factors", tmp_path / "f.csv", "--out", out]
    assert [row["cut_mw"] for row in settle.table(*words, "--relief", 14)] == ["50.000", "20.000"]
    assert "The relief is met" in settle(*words, "--relief", 14).err
    assert "already holds other files" in settle(*words, "--relief", 15, status=2).err
    assert contents(settle.store) == before
    [notice], [summary] = out.glob("resources/*.xml"), out.glob("participants/*.xml")
    for path in (notice, summary):
        [resource] = xmlschema.to_dict(path, SCHEMA)["resource"]
        assert list(resource.values())[:4] == [name, 100, Decimal("0.2"), 80]

    settle("ingest", notice, out / "schedules.csv", out / "dispatch.csv")
    settle("run", "2013-06-12")
    lines = {
        (row["hour"], row["charge_type"]): row for row in rows_of(settle.store / "statements/2013-06-12/v1/OWNER.csv")
    }
    # 150 MW against 80 and a band of 20: 25 MW at 10% and 25 at 25% of $40. The next hour is half covered.
    assert [lines[hour, "uninstructed_deviation"]["amount"] for hour in ("10", "11")] == ["350.00", "100.00"]
    assert [lines[hour, "imbalance_energy"]["quantity_mwh"] for hour in ("10", "11", "12")] == [
        "-70.000",
        "-60.000",
        "-50.000",
    ]
    assert "replaces" not in settle("ingest", out).err
    assert settle.states() == {"2013-06-12": "published"}
    assert f"settle retract 4 --reason TEXT --store {settle.store}" in settle(*words, "--relief", 10, status=2).err


NOTICE = """<?xml version="1.0"?>
<curtailmentNotice xmlns="urn:spp-settlement:curtailment-notice:1"><eventId>E</eventId><flowgate>F</flowgate>
<tlrLevel>3</tlrLevel><participant>P</participant><start>2013-06-12T09:00:00Z</start><end>2013-06-12T10:00:00Z</end>
<resource><name>W</name><originalScheduleMwh>0</originalScheduleMwh><shiftFactor>1</shiftFactor>
<levelMw>5</levelMw><instructionId>I</instructionId></resource></curtailmentNotice>"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("?>", '?><!DOCTYPE x [<!ENTITY a "b">]>', "line 1: XML may not have a DTD"),
        ("?>", "?><!DOCTYPE x>", "may not have a DTD"),
        (">W<", ">&a;<", "line 4: it is not well-formed XML"),
        ("?>", ' encoding="nonsense"?>', "its encoding cannot be read"),
        ("<levelMw>5</levelMw>", "", "line 4: <resource> lacks <levelMw>"),
        ("<levelMw>5</levelMw>", "<levelMw>5</levelMw>" * 2, "line 5: <levelMw> does not belong here"),
        ("notice:1", "notice:2", "line 2: <curtailmentNotice> does not belong here"),
        (">5<", ">five<", "line 4, column mw: 'five' is not a number"),
    ],
)
def test_a_faulty_notice_is_refused(settle, tmp_path, old, new, message):
    (tmp_path / "notice.xml").write_text(NOTICE.replace(old, new))
    assert message in settle("ingest", tmp_path / "notice.xml", status=2).err
