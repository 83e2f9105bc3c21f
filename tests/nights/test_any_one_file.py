"""If any file of a second night is lost or spoiled, the amounts are right, the day is held, or a warning says why."""

import random
import shutil

import pytest

from tests.support.market import ALL_DAY, marketplace, overrun
from tests.support.nights import Nights, is_loud, of_kind
from tests.support.shell import Shell

LINES = "from charges order by all"


def in_both(market):
    market.offer().adjust("L", 7).instruct("oome", "01:00 to 02:00", mw=150).event("congestion")
    market.set("telemetry", "G", "01:00 to 02:00", mw=150).set("meter", "G", "01:00 to 02:00", mwh=149)
    market.drop("prices", "N", "12:00 to 15:00").set("zone_costs", "Z", ALL_DAY, produced_cost=33)
    return market.set("prices", "FAR", price=90).set("load_weights", "L", node="FAR", mw=1).set("meter", "L", mwh=310)


def eis(day):
    return in_both(overrun(day))


def integrated(day):
    market = in_both(marketplace(day).resource().award("G", 90).reserve("spinning", 5, 8, (2, 3)))
    market.register("TIE", "interface").set("schedules", "TIE", ALL_DAY, mwh=20).set("interval_meter", "L", mw=120)
    market.commit("ruc", "04:00 to 06:00", commitment_id=f"R{day}", start_up_offer=9000, min_mw=50)
    market.add("commitment_offers", commitment_id=f"R{day}", mw=50, price=70)
    market.register("DR", "resource", resource_type="demand_response").commit("self", "08:00 to 09:00", "DR")
    market.set("resource_plans", "DR", ALL_DAY, status="self_dispatched", max_mw=9).set(
        "baselines", "DR", ALL_DAY, mwh=9
    )
    return market.set("response_load", "DR", ALL_DAY, mw=9).set("response_load", "DR", "08:00 to 09:00", mw=4)


MARKETS = {"eis": (eis, "2013"), "marketplace": (integrated, "2014")}
FILES = [(name, feed) for name, (make, year) in MARKETS.items() for feed in make(f"{year}-06-13").rows]


def spoil(path, chance):
    lines = path.read_text().splitlines(keepends=True)
    at = chance.randrange(1, len(lines))
    ways = {
        "a blank row key": [*lines[:at], "," + lines[at].partition(",")[2], *lines[at + 1 :]],
        "cut short": [*lines[:at], lines[at].partition(",")[0]],
        "an error page": ["<html><body>503</body></html>"],
        "empty": [],
        "only a header": lines[:1],
    }
    path.write_text("".join(ways[chance.choice(sorted(ways))]))


@pytest.fixture(scope="module")
def first_nights(tmp_path_factory):
    """For each market, the store after one night, and the lines after a second with nothing wrong."""
    made = {}

    def first_night(name):
        if name not in made:
            (make, year), folder = MARKETS[name], tmp_path_factory.mktemp(name)
            (settle := Shell(folder / "store")).configure("[inbox]\nquiet_seconds = 0\n")
            Nights(settle, make(f"{year}-06-12").write(folder / "inbox"))(f"{year}-06-19")
            whole = settle.copy_to(folder / "whole")
            summary = Nights(whole, make(f"{year}-06-13").write(folder / "inbox"))(f"{year}-06-20")
            assert of_kind("published", summary) and "missing" not in "".join(map(str, summary)), summary
            made[name] = settle, whole.sql(LINES), set(map(str, of_kind("warnings", summary)))
        return made[name]

    return first_night


CASES = [(name, feed, seed) for name, feed in FILES for seed in (None, 1, 2)]


@pytest.mark.long
@pytest.mark.parametrize(("name", "feed", "seed"), CASES)
def test_a_lost_or_spoiled_file_is_right_or_loud(first_nights, tmp_path, name, feed, seed):
    (make, year), (first, right_lines, usual_warnings) = MARKETS[name], first_nights(name)
    settle, inbox = first.copy_to(tmp_path / "store"), make(f"{year}-06-13").write(tmp_path / "inbox")
    if seed:
        spoil(inbox / f"{feed}.csv", random.Random(f"{name} {feed} {seed}"))
    else:
        shutil.move(inbox / f"{feed}.csv", tmp_path)
    summary = Nights(settle, inbox)(f"{year}-06-20")
    if not of_kind("published", summary):
        assert is_loud(of_kind("held", summary) + of_kind("blocked", summary)), summary
    elif settle.sql(LINES) != right_lines:
        new = set(map(str, of_kind("warnings", summary))) - usual_warnings
        assert any(f" {feed} has no rows" in warning for warning in new), summary
