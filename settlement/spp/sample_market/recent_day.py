"""A day of 2025, under the rulebook of 2024, and the files with which one participant can check its bill for it."""

import random
from datetime import date
from typing import Any

from settlement.rules.calendar import OperatingDay
from settlement.spp.sample_market import fleet, marketplace_days
from settlement.spp.sample_market.files import ZONE, FeedFiles, Row, Window, intervals_of, spp_csv

DAY = date(2025, 7, 15)
STORY = {DAY: "GAS_CC is made whole day-ahead, a battery and a virtual trader join, and the operator takes its fees."}
CHECKING = "REDBUD_GAS"

_WHOLE_DAY, _SALE = Window(DAY, "00:00", 24 * 60), Window(DAY, "12:00", 240)
_STRAYING = Window(DAY, "06:30", 60)
_BATTERY_MW = {2: -30, 3: -30, 16: 25, 17: 25}  # By the hours since midnight.
_MILEAGE_PRICE = 9.0
_FEES = {"1-A2": ("rights", "0.009"), "1-A3": ("energy", "0.031"), "1-A4": ("virtual", "0.12")}
_SPP_PRODUCTS = {"regulation_up": "RegUP", "spinning": "Spin", "ramp_up": "RampUP"}


def recent_files(seed: int) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The market's files, and those that the checking participant has: its own rows, and SPP's public prices."""
    files = marketplace_days.one_day(DAY, random.Random(seed), _STRAYING)
    start = {"start_up_offer": 18000, "no_load_offer": 900, "min_run_hours": 8}
    files.add("commitments", commitment_id="DA-1", location="GAS_CC", kind="day_ahead", **start, **_WHOLE_DAY.columns)
    for number, (location, hours, mw) in enumerate((("CITY_LOAD", "all", 300), (fleet.TIE, "on_peak", 250)), 1):
        right = {"location": location, "source": "WEST", "sink": "CITY", "mw": mw, "hours": hours}
        files.add("congestion_rights", right_id=f"TCR-{number}", **right, **_WHOLE_DAY.columns)
    files.add(
        "locations", location="CITY_HUB", effective_from=DAY, participant=CHECKING, kind="virtual", price_node="CITY"
    )
    for row in files.rows["day_ahead_prices"]:
        if row["node"] == "CITY" and row["hour_end"] in _SALE:
            for location, mw in (("CITY_HUB", 50), ("CITY_LOAD", -50)):
                sale = {"bilateral_id": "BSS-1", "market": "day_ahead", "hour_end": row["hour_end"]}
                files.add("bilaterals", location=location, mw=mw, **sale)
            ramp = {"hour_end": row["hour_end"], "product": "ramp_up"}
            files.add("day_ahead_reserves", location="GAS_CC", mw=20, **ramp)
            files.add("day_ahead_reserve_prices", zone=fleet.ZONE_NAME, price=2.5, **ramp)
    for row in list(files.rows["reserves"]):
        if row["product"] == "spinning" and row["interval_end"] in _SALE:
            files.add("reserves", **row | {"product": "ramp_up", "mw": 20})
    _add_newcomers(files)
    _add_other_charges(files)
    return files.render(f"_{DAY}"), _own_files(files) | _public_files(files)


def _add_newcomers(files: FeedFiles) -> None:
    """A battery that charges at night, a trader that offers in the afternoon, and the operator's own account."""
    newcomers: dict[str, Row] = {
        "BATTERY_1": {"participant": CHECKING, "kind": "resource", "resource_type": "storage"},
        "FLINT_WEST": {"participant": "FLINT_TRADING", "kind": "virtual"},
        "OPERATOR": {"participant": "OPERATOR", "kind": "virtual", "operator_account": "true"},
    }
    for location, row in newcomers.items():
        files.add("locations", location=location, effective_from=DAY, price_node="WEST", **row)
    for hour, hour_end in enumerate(OperatingDay(DAY, ZONE).hour_ends):
        place, mw = {"location": "BATTERY_1", "hour_end": hour_end}, _BATTERY_MW.get(hour, 0)
        files.add("resource_plans", status="available", max_mw=30, min_mw=-30, **place)
        files.add("day_ahead", mw=mw, **place)
        files.add("meter", mwh=mw, estimated=str(hour == 17).lower(), **place)
        for end, _ in intervals_of(hour_end, hour):
            for feed in ("dispatch", "telemetry"):
                files.add(feed, location="BATTERY_1", interval_end=end, mw=mw)
        if hour_end in _SALE:
            files.add("day_ahead", location="FLINT_WEST", hour_end=hour_end, mw=-15)


def _add_other_charges(files: FeedFiles) -> None:
    """A third of each node's premium is put down to losses."""
    for row in (*files.rows["prices"], *files.rows["day_ahead_prices"]):
        premium = fleet.NODE_PREMIUMS[row["node"]]
        row |= {"loss": (loss := round(premium / 3, 2)), "congestion": premium - loss}
    for row in (each for each in files.rows["reserves"] if each["product"] == "regulation_up"):
        files.add("mileage", **{name: row[name] for name in ("location", "interval_end", "product")}, mw=2.5)
    for row in (each for each in files.rows["reserve_prices"] if each["product"] == "regulation_up"):
        row["mileage_price"] = _MILEAGE_PRICE
    files.add("mileage_factors", product="regulation_up", effective_from=DAY.replace(day=1), factor="0.21")
    for fee, (basis, rate) in _FEES.items():
        files.add("fee_rates", fee=fee, effective_from=DAY.replace(day=1), basis=basis, rate=rate)
    july = {"first_day": DAY.replace(day=1), "last_day": DAY.replace(day=31), "price": 1500}
    files.add("auction_awards", award_id="AUC-1", location=fleet.TIE, kind="bought", mw=250, **july)
    files.add("auction_awards", award_id="ARR-1", location="CITY_LOAD", kind="revenue_right", mw=300, **july)


def _own_files(files: FeedFiles) -> dict[str, bytes]:
    registry, own = FeedFiles(), FeedFiles()
    fleet.register(registry)
    marketplace_days.register(registry)
    rows = [*registry.rows["locations"], *files.rows["locations"]]
    locations = {row["location"] for row in rows if row["participant"] == CHECKING}
    for feed, of_feed in (files.rows | {"locations": rows}).items():
        for row in of_feed:
            if row.get("location") in locations or feed in ("fee_rates", "mileage_factors"):
                own.add(feed, **row)
    return own.render()


def _public_files(files: FeedFiles) -> dict[str, bytes]:
    """The day's prices, with the layouts and file names that SPP publishes."""
    energy = ("Interval", "GMTIntervalEnd", "Settlement Location", "LMP", "MCC", "MLC")
    reserve = (*energy[:2], "Reserve Zone", *_SPP_PRODUCTS.values())
    rows = files.rows
    return {
        f"DA-LMP-SL-{DAY:%Y%m%d}0100.csv": spp_csv(
            energy,
            ((r["hour_end"], r["node"], r["price"], r["congestion"], r["loss"]) for r in rows["day_ahead_prices"]),
        ),
        f"RTBM-LMP-DAILY-SL-{DAY:%Y%m%d}.csv": spp_csv(
            energy, ((r["interval_end"], r["node"], r["price"], r["congestion"], r["loss"]) for r in rows["prices"])
        ),
        f"DA-MCP-{DAY:%Y%m%d}0100.csv": spp_csv(reserve, _by_product(rows["day_ahead_reserve_prices"], "hour_end")),
        f"RTBM-MCP-DAILY-{DAY:%Y%m%d}.csv": spp_csv(
            (*reserve, "RegUpMile"),
            ((*row, _MILEAGE_PRICE) for row in _by_product(rows["reserve_prices"], "interval_end")),
        ),
    }


def _by_product(rows: list[Row], period: str) -> list[tuple[Any, ...]]:
    prices = {(row[period], row["product"]): row["price"] for row in rows}
    ends = dict.fromkeys(row[period] for row in rows)
    return [(end, fleet.ZONE_NAME, *(prices.get((end, product), 0) for product in _SPP_PRODUCTS)) for end in ends]
