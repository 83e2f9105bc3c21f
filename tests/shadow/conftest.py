"""P owns G and L. On 12 June 2014 both cleared 100 MW at $30, and real time is $40.

G makes 106 MW in the tenth hour, which is worth 20.00 an interval. In the twelfth, L takes 0.001 MW more at $79.
The final meter for L's second hour is 103 MWh.
"""

import pytest

from tests.support.market import marketplace, write_csv
from tests.support.shell import Shell

DAY = "2014-06-12"


def first_inputs():
    market = marketplace().register("L", "load", participant="P").resource(participant="P", price_node="G.NODE")
    market.award("G", 100).run_at(106, "09:00 to 10:00").set("meter", "G", "09:00 to 10:00", mwh=106)
    market.set("prices", "G.NODE", "all day", price=40).set("day_ahead_prices", "G.NODE", "all day", price=30)
    return market.set("prices", "N", "11:00 to 12:00", price=79).set("meter", "L", "11:00 to 12:00", mwh="100.001")


def true_rows(stage="S7", day=DAY):
    """Their statement by (location, charge type, hour, interval), with each interval rounded to the cent."""
    rows = {}

    def add(location, charge, hour, interval, mw, price, amount):
        row = {"Operating Day": day, "Stage": stage, "Location": location, "Charge Type": charge, "HE": hour}
        rows[location, charge, hour, interval] = row | {
            "Interval": interval,
            "MW": mw,
            "Price": price,
            "Amount": amount,
        }

    for hour in range(1, 25):
        add("G.NODE", "day_ahead_energy", hour, None, 100, 30, -3000)
        add("L", "day_ahead_energy", hour, None, 100, 30, 3000)
        for interval in range(1, 13):
            add("G.NODE", "real_time_energy", hour, interval, *((106, 40, -20) if hour == 10 else (100, 40, 0)))
            usual = (103, 40, 10) if (hour, stage) == (2, "S53") else (100, 40, 0)
            add("L", "real_time_energy", hour, interval, *(("100.001", 79, "0.01") if hour == 12 else usual))
    return rows


def save(path, rows):
    return write_csv(path, list(rows.values() if isinstance(rows, dict) else rows))


@pytest.fixture(scope="session")
def two_stages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("two-stages")
    shell = Shell(folder / "store")
    shell("init", "--scope", "participant")
    shell("ingest", first_inputs().write(folder / "inputs"))
    shell("run", DAY)
    (folder / "meter.csv").write_text(f"location,hour_end,mwh\nL,{DAY} 02:00,103\n")
    shell("ingest", folder / "meter.csv")
    shell.said = shell("run", DAY, "--stage", "S53").err
    return shell


@pytest.fixture
def own(two_stages, tmp_path):
    shell = two_stages.copy_to(tmp_path / "own")
    shell.keep = lambda name, rows: shell("ingest", save(tmp_path / name, rows))
    return shell
