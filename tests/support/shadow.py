"""What a participant can check for itself: each amount with a calculator, and its lines in a store of its own."""

import csv
import re
import shutil
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal, localcontext
from functools import lru_cache
from pathlib import Path

import settlement
from tests.support.market import write_csv
from tests.support.shell import CONFIRMED, Shell


@lru_cache(4096)
def calculate(worked):
    """A second calculator, in long decimals, that sees only the printed text."""

    def rounding(places, mode=ROUND_HALF_UP):
        # Quotients are cut at 60 digits, which must not tip a value that lies exactly on a half or a cent.
        return lambda value: round(value, 40).quantize(Decimal(1).scaleb(-places), mode)

    functions = {"r2": rounding(2), "r3": rounding(3), "r4": rounding(4), "down2": rounding(2, ROUND_DOWN)}
    functions |= {"sign": lambda value: value.compare(0), "Decimal": Decimal}
    with localcontext(prec=60):
        return eval(re.sub(r"(?<![\w.])[\d.]+", r"Decimal('\g<0>')", worked.replace(" x ", " * ")), functions)


def check_explanations(shell, day):
    """Every line of the day is explained, to the published cent. Returns the charge types that were seen."""
    where = f"where operating_day = '{day}'"
    published = settlement.sql(f"from charges {where}", store=shell.store).to_pylist()
    explained = {}
    for (location,) in shell.sql(f"select location from registered_locations {where}"):
        for each in settlement.explain(day, location, store=shell.store):
            assert each.disagreements == ()
            for step in (step for block in each.blocks for step in (*block.each, *block.steps)):
                assert calculate(step.worked) == step.value, step
            if each.amount:
                assert each.inputs and each.last_step.name == "amount"
                explained[location, each.hour_end.timestamp(), each.charge_type] = calculate(each.last_step.worked)
    assert explained == {(r["location"], r["hour_end"].timestamp(), r["charge_type"]): r["amount"] for r in published}
    return {charge_type for *_, charge_type in explained}


def rows_of(path):
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def shadow_store(market, files, participant, days, folder, pools="true"):
    """Settles from the participant's rows, those of demand response that it hosts, public ones, and the pool totals."""
    tables = {path.name: rows_of(path) for path in files}
    own = {row.get("location") for rows in tables.values() for row in rows if row.get("participant") == participant} - {
        None
    }
    own |= {row["location"] for rows in tables.values() for row in rows if row.get("host_location") in own}
    commitments = {row.get("commitment_id") for rows in tables.values() for row in rows if row.get("location") in own}
    (inputs := folder / "inputs").mkdir(parents=True)
    for name, rows in tables.items():
        kept = [
            row
            for row in rows
            if (row["location"] in own if "location" in row else row.get("commitment_id") in {None, *commitments})
        ]
        if kept:
            write_csv(inputs / name, kept)
    (inputs / "pool_totals.csv").write_text(market("sql", f"from pool_totals where {pools}", "--format", "csv").out)
    shadow = Shell(folder / "store")
    shadow("init", "--scope", "participant")
    if (market.store / "rules").exists():
        shutil.copytree(market.store / "rules", shadow.store / "rules")
    shadow("ingest", inputs)
    shadow("run", days[0], "--to", days[-1], *CONFIRMED)
    return shadow


def check_shadow(market, shadow, participant, days, folder):
    query = (
        "select location, hour_end, charge_type, amount from charges "
        f"where participant = '{participant}' and operating_day between '{days[0]}' and '{days[-1]}' "
        "and charge_type not in ('loss_charge', 'loss_credit') order by all"  # Only the operator can work out losses.
    )
    theirs, ours = ({row[:3]: Decimal(row[3]) for row in each.sql(query)} for each in (market, shadow))
    assert theirs
    allocated = {name for (name,) in market.sql("select charge_type from charge_types where pays_for is not null")}
    for key in theirs.keys() | ours.keys():
        assert abs(theirs.get(key, 0) - ours.get(key, 0)) <= (Decimal("0.01") if key[2] in allocated else 0), key

    def reconcile(lines, status):
        rows = [dict(zip(("location", "hour_end", "charge_type", "amount"), line, strict=True)) for line in lines]
        found = shadow.table("reconcile", write_csv(folder / "statement.csv", rows), status=status)
        return [(row["location"], row["hour_end"], row["charge_type"], row["finding"]) for row in found]

    assert reconcile([(*key, amount) for key, amount in theirs.items()], 0) == []
    lost, changed = sorted(theirs, key=lambda key: abs(theirs[key]))[-2:]
    extra = (*changed[:2], "unheard_of_fee")
    planted = theirs | {changed: theirs[changed] + 10**9, extra: Decimal(10**8)}
    expected = [(*changed, "differs"), (*extra, "extra"), (*lost, "missing")]
    assert reconcile([(*key, amount) for key, amount in planted.items() if key != lost], 4) == expected
