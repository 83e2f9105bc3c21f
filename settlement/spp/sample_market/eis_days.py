"""Three days of the EIS market in June 2013, each with something going wrong."""

import random
from datetime import date, datetime
from statistics import fmean

from settlement.rules.calendar import HOUR, OperatingDay
from settlement.spp.sample_market import fleet
from settlement.spp.sample_market.files import ZONE, FeedFiles, Window, intervals_of

DAYS = (date(2013, 6, 11), date(2013, 6, 12), date(2013, 6, 13))
STORY = {
    DAYS[0]: "COAL_1 loses a mill and runs 140 MW under its dispatch for 90 minutes.",
    DAYS[1]: "A flowgate congests. WIND_1 misses its curtailment for 50 minutes, and GAS_CT is run out of merit.",
    DAYS[2]: "Prices fail for 30 minutes, and 3 hours at WEST. A meter is late, and wheeling causes losses.",
}

DERATE = Window(DAYS[0], "14:20", 90)
CONGESTION = Window(DAYS[1], "13:00", 180)
CURTAILMENT_MISSED = Window(DAYS[1], "13:00", 50)
OOME = Window(DAYS[1], "14:00", 120)
PRICE_OUTAGE = Window(DAYS[2], "09:10", 30)
WEST_PRICE_OUTAGE = Window(DAYS[2], "18:00", 180)
BAD_TELEMETRY = Window(DAYS[2], "03:00", 20)
LATE_METER = Window(DAYS[2], "20:00", 240)
WHEELING = Window(DAYS[2], "21:00", 120)
MISREAD_METER = Window(DAYS[1], "17:00", 60)

_CURTAILED_MW = 40
_OOME_MW = 100
_MISREAD_MWH = 90


def eis_files(seed: int) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The files as they first arrive, and a meter correction that follows."""
    chance = random.Random(seed)
    registry, corrections = FeedFiles(), FeedFiles()
    fleet.register(registry)
    _log_incidents(registry)
    rendered = registry.render()
    for day in DAYS:
        files = FeedFiles()
        for hour, hour_end in enumerate(OperatingDay(day, ZONE).hour_ends):
            _plan_hour(files, hour_end, hour + 0.5)
            outputs = [_run_interval(files, end, clock, chance) for end, clock in intervals_of(hour_end, hour)]
            for location in outputs[0]:
                mwh = fmean(output[location] for output in outputs)
                if location == "CITY_LOAD" and hour_end in MISREAD_METER:
                    corrections.add("meter", location=location, hour_end=hour_end, mwh=mwh)
                    mwh += _MISREAD_MWH
                if not (location == "MILL_QF" and hour_end in LATE_METER):
                    files.add("meter", location=location, hour_end=hour_end, mwh=mwh)
        rendered |= files.render(f"_{day}")
    return rendered, corrections.render(f"_{DAYS[1]}_corrected")


def _log_incidents(files: FeedFiles) -> None:
    for number, location, kind, window, mw in (
        (1, "COAL_1", "derate", DERATE, None),
        (2, "WIND_1", "curtailment", CONGESTION, _CURTAILED_MW),
        (3, "GAS_CT", "oome", OOME, _OOME_MW),
    ):
        files.add("instructions", instruction_id=f"LOG-{number}", location=location, kind=kind, mw=mw, **window.columns)
    for owner, share, factor in (("PRAIRIE_LOAD", "0.6", "0.031"), ("CITY_LOAD", "0.4", "0.018")):
        files.add("loss_factors", path="WEST_EAST", location=owner, share=share, loss_factor=factor)
    files.add("system_events", event_id="TLR-1", kind="congestion", flowgate="WEST_SOUTH_345", **CONGESTION.columns)
    credit = {"amount": "-1850.00", "reason": "Documented start-up cost of directive LOG-3"}
    files.add("adjustments", adjustment_id="ADJ-1", location="GAS_CT", hour_end=OOME.start + HOUR, **credit)


def _plan_hour(files: FeedFiles, hour_end: datetime, clock: float) -> None:
    scheduled = {name: round(peak * fleet.load_share(clock)) for name, (_, _, peak) in fleet.LOADS.items()}
    demand = sum(scheduled.values()) + fleet.EXPORT_MW
    scheduled |= {fleet.TIE: fleet.EXPORT_MW, "WIND_1": round(fleet.wind_mw(clock)), "MILL_QF": 32}
    thermal = fleet.merit_order(demand - scheduled["WIND_1"] - scheduled["MILL_QF"])
    scheduled |= {name: round(mw) for name, mw in thermal.items()}
    cut = scheduled["WIND_1"] - _CURTAILED_MW if hour_end in CONGESTION else 0
    for location, mwh in scheduled.items():
        # A curtailed schedule is cut at both of its ends.
        adjusted = mwh - cut if cut and location in ("WIND_1", "CITY_LOAD") else None
        files.add("schedules", location=location, hour_end=hour_end, mwh=mwh, adjusted_mwh=adjusted)
    for location, unit in fleet.UNITS.items():
        status = "available" if unit.offer else "self_dispatched"
        if location == "GAS_CT" and hour_end not in OOME:
            status = "offline"
        regulation = 10 if location == "GAS_CC" else 0
        limits = {"max_mw": unit.max_mw, "min_mw": unit.min_mw, "reg_up_mw": regulation, "reg_down_mw": regulation}
        files.add("resource_plans", location=location, hour_end=hour_end, status=status, **limits)
        for mw, price in unit.offer:
            files.add("offers", location=location, hour_end=hour_end, mw=mw, price=price)
    if hour_end in WHEELING:
        through = {"hour_end": hour_end, "location": fleet.TIE, "path": "WEST_EAST"}
        files.add("through_schedules", transaction_id="TAG-1", mwh=150, **through)
        files.add("through_schedules", transaction_id="TAG-2", mwh=80, provided_to="PRAIRIE_LOAD", **through)
    if hour_end in WEST_PRICE_OUTAGE:
        files.add("zone_costs", zone=fleet.ZONE_NAME, hour_end=hour_end, procured_cost=36.5, produced_cost=34.1)


def _run_interval(files: FeedFiles, end: datetime, clock: float, chance: random.Random) -> dict[str, float]:
    """Adds one interval's rows, and returns what each resource and load really did."""
    loads = {
        name: peak * fleet.load_share(clock) * chance.gauss(1.01, 0.006) for name, (_, _, peak) in fleet.LOADS.items()
    }
    output = {"WIND_1": fleet.wind_mw(clock) + chance.gauss(0, 5), "MILL_QF": chance.gauss(32, 0.7)}
    if end in CONGESTION and end not in CURTAILMENT_MISSED:
        output["WIND_1"] = chance.gauss(_CURTAILED_MW - 1, 0.5)
    output["GAS_CT"] = chance.gauss(_OOME_MW, 1) if end in OOME else 0.0
    dispatch = fleet.merit_order(sum(loads.values()) + fleet.EXPORT_MW - sum(output.values()))
    coal_error = chance.gauss(0, 4) - (140 if end in DERATE else 0)
    dispatch["GAS_CC"] += 140 if end in DERATE else 0
    output["COAL_1"] = dispatch["COAL_1"] + coal_error
    output["GAS_CC"] = dispatch["GAS_CC"] + chance.gauss(0, 4)
    if end in OOME:
        dispatch["GAS_CT"] = _OOME_MW

    for location, mw in dispatch.items():
        files.add("dispatch", location=location, interval_end=end, mw=mw)
    for location, mw in output.items():
        quality = "bad" if location == "GAS_CC" and end in BAD_TELEMETRY else None
        files.add("telemetry", location=location, interval_end=end, mw=0.0 if quality else mw, quality=quality)
    for node, share in (("NORTH", 0.7), ("SOUTH", 0.3)):
        files.add(
            "load_weights", location="PRAIRIE_LOAD", interval_end=end, node=node, mw=loads["PRAIRIE_LOAD"] * share
        )
    price = fleet.system_price(dispatch["GAS_CC"]) + chance.gauss(0, 0.6)
    for node, premium in fleet.NODE_PREMIUMS.items():
        congestion = {"WEST": -44, "SOUTH": 9, "CITY": 12}.get(node, 0) if end in CONGESTION else 0
        if end not in PRICE_OUTAGE and not (node == "WEST" and end in WEST_PRICE_OUTAGE):
            files.add("prices", node=node, interval_end=end, price=price + premium + congestion)
    return loads | output
