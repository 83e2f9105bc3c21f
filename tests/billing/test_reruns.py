import csv

import pytest

from tests.support.market import meter_of_l
from tests.support.shell import CONFIRMED, contents

DAY = "2013-06-12"


def outcome(settle, *words):
    [result] = settle.table("run", DAY, *words)
    return result["outcome"], result["version"], result["stage"]


def causes(settle, *versions):
    return [tuple(row.values()) for row in settle.table("diff", DAY, *versions, "--causes")]


@pytest.mark.long
def test_only_a_change_or_a_new_stage_makes_a_version(settle, ingest):
    assert outcome(settle) == outcome(settle, "--stage", "S7") == ("unchanged", "1", "S7")
    ingest(meter=meter_of_l(100))
    assert outcome(settle) == ("published", "2", "resettlement")
    assert outcome(settle, "--stage", "s120") == ("published", "3", "S120")
    assert outcome(settle, "--stage", "S120") == outcome(settle, "--stage", "S53") == ("unchanged", "3", "S120")
    ingest(meter=meter_of_l(200))
    assert outcome(settle, "--stage", "S7") == ("published", "4", "resettlement")


@pytest.mark.long
def test_stages_can_be_configured(settle):
    with (settle.store / "settlement.toml").open("a") as settings:
        settings.write("[stages]\nfinal = 45\ninitial = 5\n")
    assert outcome(settle, "--stage", "final") == ("published", "2", "final")
    assert "initial, final" in settle("run", DAY, "--stage", "S53", status=2).err


@pytest.mark.long
def test_a_statement_shows_total_earlier_total_and_difference_even_for_a_participant_who_left(settle, ingest):
    ingest(locations="location,participant,kind,price_node\nG,BUYER,resource,N\n")
    settle("run", DAY, *CONFIRMED)
    totals = {}
    for path in (settle.store / "statements" / DAY / "v2").iterdir():
        last = list(csv.DictReader(path.read_text().splitlines()))[-1]
        totals[path.stem] = (last["amount"], last["earlier_amount"], last["difference"])
    assert totals == {
        "BUYER": ("30.00", "0.00", "30.00"),
        "G_OWNER": ("0.00", "30.00", "-30.00"),
        "L_OWNER": ("-30.00", "-30.00", "0.00"),
    }
    in_warehouse = settle.sql("select participant, total, earlier_total, difference from statements where is_latest")
    assert {name: tuple(amounts) for name, *amounts in in_warehouse} == totals


@pytest.mark.long
def test_a_retraction_brings_back_the_replaced_rows_and_makes_the_file_new(settle, ingest):
    ingest(meter=meter_of_l(100))
    settle("run", DAY)
    for _ in range(2):
        settle("retract", 3, "--reason", "Wrong file")
    assert settle.states() == {DAY: "stale"}
    settle("run", DAY)
    assert settle.table("diff", DAY, 1, 3) == causes(settle, 1, 3) == []
    assert causes(settle) == [
        ("meter", "L 2013-06-12 01:00:00-05:00", "mwh 100.000", "mwh 300.000", "event 5 retracted event 3")
    ]
    assert "Event 7" in ingest(meter=meter_of_l(100)).err
    assert settle.sql("select mwh from meter where event > 1") == [("100.000",)]


def test_only_an_ingest_in_force_can_be_retracted(settle):
    assert "not one" in settle("retract", 2, "--reason", "x", status=2).err
    assert "no event 0" in settle("retract", 0, "--reason", "x", status=2).err
    settle("retract", 1, "--reason", "x")
    assert "already retracted" in settle("retract", 1, "--reason", "y", status=2).err


@pytest.mark.long
def test_diff_gives_the_lines_and_every_row_and_parameter_that_changed(settle, ingest):
    ingest(
        prices="node,interval_end,price\nN,2013-06-11 23:55,7\n",
        offers=f"location,hour_end,mw,price\nG,{DAY} 01:00,9,2\nG,{DAY} 01:00,10,3\n",
        instructions=f"instruction_id,deleted\n{DAY}-01,true\n",
    )
    with (settle.store / "settlement.toml").open("a") as settings:
        settings.write("[tariff]\ndeviation.lower_rate = 0.2\n")
    settle("run", DAY)
    lines = [(row["location"], row["charge_type"], row["difference"]) for row in settle.table("diff", DAY)]
    assert lines == [("G", "uninstructed_deviation", "40.00"), ("L", "uplift", "-30.00"), ("G", "uplift", "-10.00")]
    instruction, offer, parameter, price = causes(settle)
    assert (instruction[1], instruction[3]) == (f"{DAY}-01", "")
    assert offer[3] == "mw 9.000 10.000, price 2.0000 3.0000, shape slope slope"
    assert parameter[:4] == ("parameter", "deviation.lower_rate", "0.1", "0.2")
    assert price[4].endswith("prices.csv, line 2, event 3")
    assert "its latest is 2" in settle("diff", DAY, 1, 3, status=2).err


@pytest.mark.long
def test_a_dry_run_shows_the_difference_and_records_nothing(settle, ingest):
    ingest(meter=meter_of_l(100))
    before = contents(settle.store)

    def lines(*words):
        found = settle.table("run", DAY, "--dry-run", *words)
        return [(row["amount"], row["earlier_amount"], row["difference"]) for row in found if row["location"] == "G"]

    assert lines("--changed") == [("3980.00", "-10.00", "3990.00")]
    assert lines("--as-of", 2) == [("40.00", "40.00", "0.00"), ("-10.00", "-10.00", "0.00")]
    assert lines("--as-of", 1, "--set", "deviation.band_share=0.125")[0] == ("20.00", "40.00", "-20.00")
    assert "missing_plan" in settle("run", "2013-06-13", "--dry-run", status=3).err
    assert contents(settle.store) == before


@pytest.mark.parametrize(
    "words",
    [("--set", "oome.capped=false"), ("--as-of", 1), ("--dry-run", "--as-of", 9), ("--dry-run", "--set", "oome")],
)
def test_a_what_if_is_never_published_and_must_make_sense(settle, words):
    settle("run", DAY, *words, status=2)
    assert settle.sql("select count(*) from runs") == [("1",)]


@pytest.mark.long
def test_a_version_shares_the_determinants_that_a_correction_cannot_have_changed(settle, ingest):
    def copies(table):
        return len(list((settle.store / "log/data" / table).rglob("*.parquet")))

    ingest(meter=meter_of_l(310))
    settle("run", DAY)
    assert (copies("interval_deviations"), copies("hourly_quantities")) == (1, 2)
    ingest(telemetry=f"location,interval_end,mw\nG,{DAY} 00:05,100\n")
    settle("run", DAY)
    assert (copies("interval_deviations"), copies("location_prices")) == (2, 1)
    assert settle.sql("select count(*) from interval_deviations where udm_mw > 0") == [("11",)]
    settle("verify", "--replay")
