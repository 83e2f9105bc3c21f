from datetime import datetime
from decimal import Decimal
from pathlib import Path

import pytest

from tests.support.shadow import check_explanations, check_shadow, rows_of, shadow_store
from tests.support.shell import CONFIRMED

CASES = Path(__file__).parents[3] / "shared" / "cases"
SHADOWED = ("eis-curtailment-begins", "eis-25-hours", "marketplace-summer", "marketplace-edges")
EXPECTED = [*CASES.glob("*/expected.csv"), *CASES.glob("*/*/expected.csv"), *CASES.glob("*/*/*/expected.csv")]

pytestmark = [pytest.mark.cases, pytest.mark.skipif(not CASES.is_dir(), reason="no cases are beside this checkout")]


def as_values(line):
    key = (line[name] for name in ("operating_day", "participant", "location", "charge_type"))
    return *key, datetime.fromisoformat(line["hour_end"]).timestamp(), Decimal(line["amount"])


@pytest.mark.parametrize("case", sorted(path.parent.relative_to(CASES).as_posix() for path in EXPECTED))
def test_every_line_is_as_expected_and_explained_and_each_participant_can_reproduce_its_own(settle, tmp_path, case):
    expected = rows_of(CASES / case / "expected.csv")
    days = sorted({row["operating_day"] for row in expected})
    settle("ingest", CASES / case / "inputs")
    for day in days:
        settle("run", day, *([] if "real" in case else CONFIRMED))
        check_explanations(settle, day)
    lines = settle.table(
        "sql", "select operating_day, participant, location, hour_end, charge_type, amount from charges"
    )
    assert sorted(map(as_values, lines)) == sorted(map(as_values, expected))
    operator = "select participant from registered_locations where operator_account"
    everyone = [name for (name,) in settle.sql(f"select participant from charges except {operator} order by all")]
    shadowed = everyone if "whole-bill" in case else everyone[:2] * (case in SHADOWED or case.startswith("2024/"))
    for participant in shadowed:
        folder = tmp_path / participant
        shadow = shadow_store(settle, (CASES / case / "inputs").iterdir(), participant, days, folder)
        check_shadow(settle, shadow, participant, days, folder)
