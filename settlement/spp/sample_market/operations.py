"""Inputs for `curtail` and `screen` that fit the demo's days."""

from datetime import UTC

from settlement.rules.calendar import DAY, HOUR, OperatingDay
from settlement.spp.sample_market import eis_days, fleet
from settlement.spp.sample_market.files import ZONE, FeedFiles
from settlement.spp.sample_market.marketplace_days import DAYS, PEAK


def curtailment_files() -> dict[str, bytes]:
    files = FeedFiles()
    for location, factor in {"WIND_1": 0.32, "MILL_QF": 0.08, "COAL_1": 0.03, "GAS_CC": -0.2, "GAS_CT": -0.2}.items():
        files.add("shift_factors", location=location, shift_factor=factor)
    return files.render()


def screening_files() -> dict[str, bytes]:
    """GAS_CT alone can relieve the city at the peak, and offers well above its costs."""
    files = FeedFiles()
    for hour_end in OperatingDay(DAYS[0], ZONE).hour_ends:
        if hour_end in PEAK:
            for location, factor, cost_share in (("GAS_CT", 0.21, 0.7), ("GAS_CC", 0.02, 0.9)):
                binding = {"flowgate": "CITY_IMPORT", "hour_end": hour_end}
                files.add("distribution_factors", location=location, distribution_factor=factor, **binding)
                for mw, price in fleet.UNITS[location].offer:
                    files.add("mitigated_offers", location=location, hour_end=hour_end, mw=mw, price=price * cost_share)
            files.add("solution_prices", node="CITY", hour_end=hour_end, price=49.2, mitigated_price=46.8)
    files.add("mitigated_resources", location="GAS_CT", start_up_offer=2600, no_load_offer=350)
    payments = {"payment": 9960, "mwh": 280, "mitigated_payment": 3100, "mitigated_mwh": 280}
    files.add("solution_payments", location="GAS_CT", **payments)
    files.add("offer_parameters", location="GAS_CT", parameter="min_mw", kind="minimum", offered=30, reference=15)
    return files.render()


def offer_cap_files() -> dict[str, bytes]:
    """The flowgate has bound for most of each day, so the cap is low enough to cut GAS_CT's curve."""
    files, congestion = FeedFiles(), eis_days.CONGESTION
    for days_before in range(366):
        for hour in range(1, 4 if days_before == 0 else 17):
            hour_end = congestion.start.astimezone(UTC) - days_before * DAY + (hour - 8 * bool(days_before)) * HOUR
            files.add("binding_flowgates", flowgate="WEST_SOUTH_345", hour_end=hour_end)
    for location, factor in {"GAS_CT": 0.2, "GAS_CC": 0.04, "WIND_1": -0.32}.items():
        files.add("flowgate_factors", flowgate="WEST_SOUTH_345", location=location, distribution_factor=factor)
        files.add("gas_prices", location=location, gas_index=3.7, delivery_adder=0.2)
    return files.render()
