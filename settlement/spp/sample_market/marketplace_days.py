"""Two days of the Integrated Marketplace in July 2014, with the same fleet, some demand response and a trader."""

import random
from datetime import date, datetime, timedelta
from statistics import fmean

from settlement.rules.calendar import OperatingDay
from settlement.spp.sample_market import fleet
from settlement.spp.sample_market.files import ZONE, FeedFiles, Window, intervals_of

DAYS = (date(2014, 7, 15), date(2014, 7, 16))
STORY = {
    DAYS[0]: "The peak beats the day-ahead forecast. GAS_CT is committed and made whole, and PUMPS_DR sheds load.",
    DAYS[1]: "GAS_CC is directed up out of merit, COAL_1 strays from its setpoint, and a start of GAS_CT is cancelled.",
}

PEAK = Window(DAYS[0], "15:00", 240)
RESPONSE = Window(DAYS[0], "16:00", 120)
TIE_AS_METER = Window(DAYS[1], "22:00", 120)
EXPORT_CUT = Window(DAYS[0], "17:30", 30)
STRAYING = Window(DAYS[1], "06:30", 60)
OOME = Window(DAYS[1], "10:00", 120)
CANCELLED = Window(DAYS[1], "17:00", 120)

_PUMPS, _TRADER = "PUMPS_DR", "HUB_VIRTUAL"
_PUMPING_MW, _SHED_MW = 24, 15
_PEAKER_MW = 70
_OOME_MW = 340
_VIRTUAL_MW = 20
_RESERVES = {"regulation_up": (15, 11.0), "spinning": (30, 4.5)}


def marketplace_files(seed: int) -> dict[str, bytes]:
    chance = random.Random(seed)
    registry = FeedFiles()
    register(registry)
    _log_incidents(registry)
    rendered = registry.render(f"_{DAYS[0]:%Y-%m}")
    files = FeedFiles()
    day_before = DAYS[0] - timedelta(days=1)  # Supplies only the history against which baselines are adjusted.
    for hour, hour_end in enumerate(OperatingDay(day_before, ZONE).hour_ends):
        _pump(files, hour_end, hour, chance)
    rendered |= files.render(f"_{day_before}")
    for day in DAYS:
        rendered |= one_day(day, chance, STRAYING).render(f"_{day}")
    return rendered


def one_day(day: date, chance: random.Random, straying: Window) -> FeedFiles:
    files = FeedFiles()
    for hour, hour_end in enumerate(OperatingDay(day, ZONE).hour_ends):
        _pump(files, hour_end, hour, chance)
        _clear_day_ahead(files, hour_end, hour + 0.5)
        outputs = [_run_interval(files, end, clock, chance, straying) for end, clock in intervals_of(hour_end, hour)]
        unmetered = {"GAS_CC", "COAL_1"} if hour_end in TIE_AS_METER else {"GAS_CC"}
        for location in sorted(outputs[0].keys() - unmetered):
            files.add("meter", location=location, hour_end=hour_end, mwh=fmean(each[location] for each in outputs))
    return files


def register(files: FeedFiles) -> None:
    since = {"effective_from": "2014-03-01", "zone": fleet.ZONE_NAME}
    for name in ("GAS_CC", "GAS_CT"):
        owner = {"participant": fleet.UNITS[name].participant, "price_node": fleet.UNITS[name].node}
        files.add("locations", location=name, kind="resource", common_bus="REDBUD_345", **owner, **since)
    pumps = {"participant": "RIVER_CITY", "price_node": "CITY", "resource_type": "block_demand_response"}
    files.add("locations", location=_PUMPS, kind="resource", host_location="CITY_LOAD", **pumps, **since)
    # The trader bids where its participant exports, so their deviations net against each other.
    trader = {"participant": "REDBUD_GAS", "price_node": "SOUTH", "settlement_location": fleet.TIE}
    files.add("locations", location=_TRADER, kind="virtual", **trader, **since)
    for name, more in (("COAL_1", {"pseudo_tie": "true"}), ("WIND_1", {"dispatchable": "false"})):
        unit = fleet.UNITS[name]
        owner = {"participant": unit.participant, "price_node": unit.node, "resource_type": unit.resource_type}
        files.add("locations", location=name, kind="resource", **owner, **more, **since)


def _log_incidents(files: FeedFiles) -> None:
    start = {"location": "GAS_CT", "kind": "ruc", "min_mw": 30, "start_up_offer": 4200, "no_load_offer": 380}
    start |= {"min_run_hours": 2, "sync_to_min_minutes": 10, "start_up_minutes": 40}
    files.add("commitments", commitment_id="RUC-1", **start, **PEAK.columns)
    files.add("commitments", commitment_id="RUC-2", location=_PUMPS, kind="ruc", **RESPONSE.columns)
    cancelled_at = CANCELLED.start - timedelta(minutes=10)
    files.add("commitments", commitment_id="RUC-3", cancelled_at=cancelled_at, **start, **CANCELLED.columns)
    for mw, price in fleet.UNITS["GAS_CT"].offer:
        files.add("commitment_offers", commitment_id="RUC-1", mw=mw, price=price - 2)
    files.add("instructions", instruction_id="LOG-4", location="GAS_CC", kind="oome", mw=_OOME_MW, **OOME.columns)


def _pump(files: FeedFiles, hour_end: datetime, hour: int, chance: random.Random) -> None:
    """Adds an hour of the demand response pumps. Baselines are 10% too high, to show the baseline adjustment."""
    files.add("baselines", location=_PUMPS, hour_end=hour_end, mwh=_PUMPING_MW * 1.1)
    if hour_end in RESPONSE:
        files.add("response_meter", location=_PUMPS, hour_end=hour_end, mwh=_PUMPING_MW - _SHED_MW)
    for end, _ in intervals_of(hour_end, hour):
        mw = chance.gauss(_PUMPING_MW, 0.3) - (_SHED_MW if end in RESPONSE else 0)
        files.add("response_load", location=_PUMPS, interval_end=end, mw=mw)


def _clear_day_ahead(files: FeedFiles, hour_end: datetime, clock: float) -> None:
    awards = {name: round(peak * fleet.load_share(clock)) for name, (_, _, peak) in fleet.LOADS.items()}
    awards |= {fleet.TIE: fleet.EXPORT_MW, _TRADER: _VIRTUAL_MW}
    supply = {"WIND_1": round(fleet.wind_mw(clock)), "MILL_QF": 32}
    thermal = fleet.merit_order(sum(awards.values()) - sum(supply.values()))
    for location, mw in (awards | supply | thermal).items():
        files.add("day_ahead", location=location, hour_end=hour_end, mw=round(mw))
    files.add("schedules", location=fleet.TIE, hour_end=hour_end, mwh=fleet.EXPORT_MW)
    for node, premium in fleet.NODE_PREMIUMS.items():
        files.add(
            "day_ahead_prices", node=node, hour_end=hour_end, price=fleet.system_price(thermal["GAS_CC"]) + premium
        )
    for product, (mw, price) in _RESERVES.items():
        files.add("day_ahead_reserves", location="GAS_CC", hour_end=hour_end, product=product, mw=mw)
        files.add("day_ahead_reserve_prices", zone=fleet.ZONE_NAME, hour_end=hour_end, product=product, price=price)

    for location, unit in fleet.UNITS.items():
        status = "available" if unit.offer else "self_dispatched"
        if location == "GAS_CT" and hour_end not in PEAK:
            status = "offline"
        limits = {"max_mw": unit.max_mw, "min_mw": unit.min_mw}
        files.add("resource_plans", location=location, hour_end=hour_end, status=status, **limits)
        for mw, price in unit.offer or ((32, 0),) * (location == "MILL_QF"):
            files.add("offers", location=location, hour_end=hour_end, mw=mw, price=price)
    status = "available" if hour_end in RESPONSE else "offline"
    files.add("resource_plans", location=_PUMPS, hour_end=hour_end, status=status, max_mw=_SHED_MW)
    files.add("offers", location=_PUMPS, hour_end=hour_end, mw=_SHED_MW, price=75)


def _run_interval(
    files: FeedFiles, end: datetime, clock: float, chance: random.Random, straying: Window
) -> dict[str, float]:
    """Adds one interval's rows, and returns what each resource and load really did."""
    heat = 1.12 if end in PEAK else 1.0
    loads = {
        name: peak * fleet.load_share(clock) * chance.gauss(heat, 0.006) for name, (_, _, peak) in fleet.LOADS.items()
    }
    output = {"WIND_1": fleet.wind_mw(clock) + chance.gauss(0, 5), "MILL_QF": chance.gauss(32, 0.7)}
    output["GAS_CT"] = chance.gauss(_PEAKER_MW, 1) if end in PEAK else 0.0
    dispatch = fleet.merit_order(sum(loads.values()) + fleet.EXPORT_MW - sum(output.values()))
    price = fleet.system_price(dispatch["GAS_CC"]) + chance.gauss(14 if end in PEAK else 0, 0.6)
    if end in OOME:
        dispatch = {"COAL_1": sum(dispatch.values()) - _OOME_MW, "GAS_CC": _OOME_MW}
    output["COAL_1"] = dispatch["COAL_1"] + chance.gauss(-45 if end in straying else 0, 4)
    output["GAS_CC"] = dispatch["GAS_CC"] + chance.gauss(0, 4)
    if end in PEAK:
        dispatch["GAS_CT"] = _PEAKER_MW
    if end in RESPONSE:
        dispatch[_PUMPS] = _SHED_MW

    for location, mw in dispatch.items():
        files.add("dispatch", location=location, interval_end=end, mw=mw)
    for location, mw in output.items():
        files.add("telemetry", location=location, interval_end=end, mw=mw)
    files.add("interval_meter", location="GAS_CC", interval_end=end, mw=output["GAS_CC"] + chance.gauss(0, 0.2))
    if end in EXPORT_CUT:
        files.add("interval_meter", location=fleet.TIE, interval_end=end, mw=fleet.EXPORT_MW - 10)
    for node, premium in fleet.NODE_PREMIUMS.items():
        files.add("prices", node=node, interval_end=end, price=price + premium)
    for product, (mw, day_ahead_price) in _RESERVES.items():
        cleared = mw - 10 if product == "spinning" and end in OOME else mw
        files.add("reserves", location="GAS_CC", interval_end=end, product=product, mw=cleared)
        real_time_price = chance.gauss(day_ahead_price + (3 if end in OOME else 0), 0.4)
        files.add("reserve_prices", zone=fleet.ZONE_NAME, interval_end=end, product=product, price=real_time_price)
    return loads | output
