import json
import shutil
from pathlib import Path

import pytest

import settlement
from settlement.rules.calculator import work_out
from settlement.rules.files import BUILT_IN
from tests.support.market import MONTHLY_CHARGES
from tests.support.shadow import check_explanations


@pytest.mark.long
def test_a_calculator_reaches_every_published_cent_of_every_charge_type(demo, settle, ingest):
    days = ("2013-06-12", "2013-06-13", "2014-07-16", "2025-07-15")
    seen = {name for day in days for name in check_explanations(demo, day)}
    # The demo's auctions fall short. Another award gives them a surplus, for the fund.
    shutil.copytree(demo.store, settle.store)
    ingest(
        auction_awards="award_id,location,kind,mw,price,first_day,last_day\n"
        "AUC-2,TIE_EAST,bought,100,1500,2025-07-01,2025-07-31\n"
    )
    settle("run", "2025-07-15")
    assert seen | check_explanations(settle, "2025-07-15") == BUILT_IN.charge_types - MONTHLY_CHARGES


def test_it_shows_the_formula_the_intervals_the_cap_the_section_and_the_readings(demo):
    shown = " ".join(demo("explain", "2013-06-12", "GAS_CT", "--hour", "15").out.split())
    # 30 MW at $62, 50 at a mean of $68 and 20 at a mean of $78 cost 6,820.
    for part in (
        "= max(0, 6820 - ",
        "14:05",
        "The cap applied in 12 of 12",
        "4.4(c)",
        "does not define under-recovery",
    ):
        assert part in shown


def test_a_whole_day_opens_with_a_summary_and_an_allocation_shows_what_filled_its_pool(demo):
    shown = demo("explain", "2013-06-12", "GAS_CT").out
    assert shown.index("Summary of the day") < shown.index("Hour ")
    [line] = settlement.explain("2013-06-12", "WIND_1", hour=15, charge_type="uplift", store=demo.store)
    assert {(name, str(total)) for name, _, total in line.blocks[-2].rows} == set(
        demo.sql(
            "select charge_type, sum(amount) from charges "
            "where hour_end = '2013-06-12 15:00' and charge_type <> 'uplift' group by all"
        )
    )


def test_each_input_is_the_line_of_the_file_that_it_names(demo):
    [line] = settlement.explain("2013-06-12", "WIND_1", hour=14, charge_type="uninstructed_deviation", store=demo.store)
    assert {row.feed for row in line.inputs} >= {
        "telemetry",
        "prices",
        "resource_plans",
        "instructions",
        "system_events",
    }
    for row in line.inputs:
        cells = Path(row.file).read_text().splitlines()[row.line - 1].split(",")
        assert {"WIND_1", "WEST", "TLR-1"} & set(cells)
        assert all(row.values[name].isoformat() in cells for name in {"interval_end", "hour_end"} & row.values.keys())


def test_an_old_version_is_explained_from_its_own_inputs(demo):
    def meter_file(*version):
        [line, _] = json.loads(
            demo("explain", "2013-06-12", "CITY_LOAD", "--hour", 18, *version, "--format", "json").out
        )
        assert line["amount"] == line["published_amount"]
        return next(Path(row["file"]).name for row in line["inputs"] if row["feed"] == "meter")

    assert (meter_file("--version", 1), meter_file()) == ("meter_2013-06-12.csv", "meter_2013-06-12_corrected.csv")


def test_a_waived_charge_is_explained_though_it_has_no_line(demo):
    words = ("explain", "2013-06-11", "COAL_1", "--hour", 15, "--charge-type", "uninstructed_deviation")
    assert "a granted dispute waives them: D-0001" in demo(*words).out
    assert [row["amount"] != "0.00" for version in (1, 2) for row in demo.table(*words, "--version", version)] == [
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("2013-06-14", "GAS_CT"), "no published version"),
        (("2013-06-12", "GAS'CT"), "has no location"),
        (("2013-06-12", "gas ct"), "Did you mean GAS_CT"),
        (("2013-06-12", "REDBUD_GAS"), "whose locations are GAS_CC, GAS_CT"),
        (("2013-06-12", "GAS_CT", "--hour", 25), "hours 1 to 24"),
        (("2013-06-12", "GAS_CT", "--version", 3), "its latest is 2"),
        (("2013-06-12", "GAS_CT", "--charge-type", "out_of_merit"), "The charge types of"),
    ],
)
def test_what_does_not_exist_is_refused(demo, words, message):
    assert message in demo("explain", *words, status=2).err


def test_the_calculator_is_exact_and_brackets_negative_numbers():
    step = work_out("amount = r2(sum(a) * b / 12)", {"b": -3}, lambda name: [1, -2, *[0] * 300, 1, 0.5])
    assert (step.worked[:12], step.worked[-14:], str(step.value)) == ("r2((1 - 2 + ", ") x (-3) / 12)", "-0.13")
