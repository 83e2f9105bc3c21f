"""A participant's month: its own files, SPP's prices, and statements and invoices as an operator might send them.

The operator is made up, so it works its amounts out here, by the interval, and makes a few mistakes.
"""

import random
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from settlement.rules.calendar import OperatingDay, days_between
from settlement.spp.sample_market.files import ZONE, FeedFiles, intervals_of, plain_csv, spp_csv

DAYS = days_between(date(2025, 6, 1), date(2025, 6, 30))
SETTINGS = """# How this operator writes its bills. Made up for the demo.
[reconcile]
positive = "credit"
carried = ["SchedulingFee"]
charge_types = { RtEnergy = "real_time_energy", DaEnergy = "day_ahead_energy", RevNeutral = "uplift" }
stages = { Initial = "S7", Final = "S53" }
"""

# By our name: its kind, its price node, and its usual MW.
ASSETS = {
    "MESA_CT": ("resource", "MESA.CT", 80),
    "MESA_WIND": ("resource", "MESA.WIND", 50),
    "TOWN": ("load", "MESA.TOWN", 60),
}
_HEADER = ("Operating Day", "Settlement Location", "Charge Type", "Hour Ending", "Interval", "MW", "LMP", "Amount")
_PRICES = ("Interval", "GMTIntervalEnd", "Settlement Location", "LMP")
_UPLIFT_RATE, _FEE_RATE = Decimal("0.1425"), Decimal("0.05")


@dataclass(frozen=True)
class Row:
    """A row of the operator's statement, in which a positive amount is a credit."""

    day: date
    node: str
    charge: str
    hour: int | None
    interval: int | None
    mw: Decimal | None
    price: Decimal | None
    amount: Decimal


def month_files(seed: int) -> dict[str, bytes]:
    """By path: `june/` has all that has come by early July, and `later/` the final statements of two days."""
    own, files, true = FeedFiles(), dict[str, bytes](), dict[date, list[Row]]()
    chance = random.Random(seed)
    for location, (kind, node, _) in ASSETS.items():
        own.add("locations", location=location, participant="MESA_POWER", kind=kind, price_node=node)
    own.add("fuel_costs", location="MESA_CT", price="21.50")
    for day in DAYS:
        true[day], prices = make_day(day, ASSETS, own, chance)
        files |= {f"june/spp/{name}": content for name, content in prices.items()}
    files |= {f"june/ours/{name}": content for name, content in own.render().items()}
    stated = {day: list(with_mistakes(rows)) for day, rows in true.items() if day < DAYS[-2]}
    files |= {f"june/theirs/statement_{day}_Initial.csv": statement(rows) for day, rows in stated.items()}
    files["june/theirs/invoices_2025-06.csv"] = _invoices(stated)
    files |= {f"later/statement_{day}_Final.csv": statement(true[day]) for day in (DAYS[2], DAYS[9])}
    return files | {"settings.toml": SETTINGS.encode()}


def make_day(
    day: date, assets: dict[str, tuple[str, str, int]], own: FeedFiles, chance: random.Random
) -> tuple[list[Row], dict[str, bytes]]:
    """Adds the participant's rows to `own`. Returns the day's true statement, and its price files."""
    rows, energy = list[Row](), Decimal(0)
    prices: dict[str, list[tuple[datetime, str, Decimal]]] = {"DA-LMP-SL": [], "RTBM-LMP-DAILY-SL": []}
    own.add("pool_rates", operating_day=day, pool="uplift", rate=_UPLIFT_RATE)
    for hour, hour_end in enumerate(OperatingDay(day, ZONE).hour_ends, 1):
        level = 3000 - 90 * abs(hour - 17) + chance.randrange(400)
        for location, (kind, node, usual) in assets.items():
            sign, meters = 1 if kind == "resource" else -1, list[Decimal]()
            award, price = Decimal(usual + chance.randrange(-8, 9)), Decimal(level + chance.randrange(150)) / 100
            own.add("day_ahead", location=location, hour_end=hour_end, mw=award)
            prices["DA-LMP-SL"].append((hour_end, node, price))
            rows.append(Row(day, node, "DaEnergy", hour, None, award, price, _cents(sign * award * price)))
            for number, (end, _) in enumerate(intervals_of(hour_end, 0), 1):
                meters.append(mw := award + Decimal(chance.randrange(-6000, 6000)) / 1000)
                now = price + Decimal(chance.randrange(-400, 400)) / 100
                own.add("interval_meter", location=location, interval_end=end, mw=mw)
                prices["RTBM-LMP-DAILY-SL"].append((end, node, now))
                rows.append(Row(day, node, "RtEnergy", hour, number, mw, now, _cents(sign * (mw - award) * now / 12)))
            energy += (mwh := sum(meters, Decimal(0)) / 12)
            rows.append(Row(day, node, "RevNeutral", hour, None, None, None, _cents(-mwh * _UPLIFT_RATE)))
    rows.append(Row(day, "", "SchedulingFee", None, None, None, None, _cents(-energy * _FEE_RATE)))
    return rows, {f"{name}-{day:%Y%m%d}.csv": spp_csv(_PRICES, each) for name, each in prices.items()}


def with_mistakes(rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        mw, price = row.mw or Decimal(0), row.price or Decimal(0)
        match row.day.day, row.node, row.charge, row.hour, row.interval:
            case 3, "MESA.CT", "RtEnergy", 10, 4:
                yield replace(row, mw=mw - 30, amount=row.amount - _cents(30 * price / 12))
            case 10, "MESA.TOWN", "DaEnergy", 18, None:
                yield replace(row, price=price + 10, amount=row.amount - 10 * mw)
            case 12, "MESA.WIND", "DaEnergy", 7, None:
                pass
            case 17, "MESA.TOWN", "DaEnergy", 9, None:
                yield from (row, row)
            case 24, _, "SchedulingFee", _, _:
                yield replace(row, amount=3 * row.amount)
            case _:
                yield row


def statement(rows: Iterable[Row]) -> bytes:
    return plain_csv(_HEADER, (list(vars(row).values()) for row in rows))


def _invoices(stated: dict[date, list[Row]]) -> bytes:
    """One a week. The day-ahead energy of 20 June is 500.00 short."""
    totals: dict[tuple[date, str], Decimal] = defaultdict(Decimal, {(DAYS[19], "DaEnergy"): Decimal(-500)})
    for row in (row for rows in stated.values() for row in rows):
        totals[row.day, row.charge] += row.amount
    lines = (
        (f"INV-{7001 + (day.day - 1) // 7}", day, "Initial", charge, amount)
        for (day, charge), amount in sorted(totals.items())
    )
    return plain_csv(("Invoice Number", "Operating Day", "Settlement Type", "Charge Type", "Amount"), lines)


def _cents(amount: Decimal) -> Decimal:
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)
