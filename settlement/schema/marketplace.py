"""The feeds of the Integrated Marketplace alone."""

from settlement.schema.both_markets import CURVE_POINT, HOUR_END, INTERVAL_END, LOCATION, WINDOW, WINDOW_RULES
from settlement.schema.declaration import Column, Feed, Ordered, one_of, optional

_PRODUCTS = ("regulation_up", "regulation_down", "spinning", "supplemental", "ramp_up", "ramp_down", "uncertainty_up")
PRODUCT = Column("product", choices=one_of(*_PRODUCTS))
RESERVE_MW = Column("mw", may_be_negative=False, meaning="The reserve cleared")

FEEDS = (
    Feed(
        "day_ahead",
        "Marketplace: day-ahead energy awards. An hour with no row has none.",
        key=("location", "hour_end"),
        columns=(
            LOCATION,
            HOUR_END,
            Column("mw", meaning="The award"),
            optional("min_mw", meaning="The minimum offered day-ahead"),
            optional("max_mw", meaning="The maximum offered day-ahead"),
        ),
    ),
    Feed(
        "day_ahead_prices",
        "Marketplace: day-ahead prices at each node.",
        key=("node", "hour_end"),
        columns=(Column("node"), HOUR_END, Column("price"), optional("congestion")),
        is_measured=True,
    ),
    Feed(
        "interval_meter",
        "Marketplace: 5-minute revenue meter readings, which come before hourly ones.",
        key=("location", "interval_end"),
        columns=(LOCATION, INTERVAL_END, Column("mw", meaning="The mean power produced or consumed")),
        is_measured=True,
    ),
    Feed(
        "day_ahead_reserves",
        "Marketplace: day-ahead reserve awards. An hour with no row has none.",
        key=("location", "hour_end", "product"),
        columns=(LOCATION, HOUR_END, PRODUCT, RESERVE_MW, optional("offer_price", "0")),
    ),
    Feed(
        "reserves",
        "Marketplace: reserve cleared in real time. An interval with no row has none.",
        key=("location", "interval_end", "product"),
        columns=(
            *(LOCATION, INTERVAL_END, PRODUCT, RESERVE_MW),
            optional("offer_price", "0"),
            optional("self_scheduled_mw", "0", may_be_negative=False),
        ),
    ),
    Feed(
        "day_ahead_reserve_prices",
        "Marketplace: day-ahead reserve prices in each zone.",
        key=("zone", "hour_end", "product"),
        columns=(Column("zone"), HOUR_END, PRODUCT, Column("price")),
        is_measured=True,
    ),
    Feed(
        "reserve_prices",
        "Marketplace: real-time reserve prices in each zone.",
        key=("zone", "interval_end", "product"),
        columns=(Column("zone"), INTERVAL_END, PRODUCT, Column("price")),
        is_measured=True,
    ),
    Feed(
        "commitments",
        "Marketplace: each commitment of a resource, with the offers that it was made on.",
        key=("commitment_id",),
        columns=(
            Column("commitment_id"),
            LOCATION,
            Column("kind", choices=one_of("day_ahead", "ruc", "self"), meaning="How the resource was committed"),
            *WINDOW,
            optional("min_mw", "0"),
            optional("start_up_offer", "0", may_be_negative=False),
            optional("no_load_offer", "0"),
            optional("min_run_hours", "0", may_be_negative=False),
            optional("sync_to_min_minutes", "0", may_be_negative=False),
            optional("start_up_minutes", "0", may_be_negative=False),
            optional("cancelled_at"),
        ),
        rules=(*WINDOW_RULES, Ordered("cancelled_at", "start_time")),
    ),
    Feed(
        "commitment_offers",
        "Marketplace: the curve that a commitment was made on, one row per point.",
        key=("commitment_id",),
        columns=(Column("commitment_id"), *CURVE_POINT),
        is_curve=True,
    ),
    Feed(
        "baselines",
        "Marketplace: what a demand response resource's load would consume if it were not committed.",
        key=("location", "hour_end"),
        columns=(LOCATION, HOUR_END, Column("mwh", meaning="The baseline")),
    ),
    Feed(
        "response_load",
        "Marketplace: what a demand response resource's load consumed.",
        key=("location", "interval_end"),
        columns=(LOCATION, INTERVAL_END, Column("mw", meaning="The load")),
        is_measured=True,
    ),
    Feed(
        "response_meter",
        "Marketplace: the same as metered by the hour, which comes before `response_load` during a commitment.",
        key=("location", "hour_end"),
        columns=(LOCATION, HOUR_END, Column("mwh", meaning="The load")),
        is_measured=True,
    ),
    Feed(
        "bilaterals",
        "Marketplace, from the rulebook of 2024: each party's side of a bilateral settlement schedule.",
        key=("bilateral_id", "location", "hour_end"),
        columns=(
            *(Column("bilateral_id"), LOCATION, HOUR_END),
            Column("market", choices=one_of("day_ahead", "real_time"), meaning="Whose price it settles at"),
            Column("mw", meaning="Sold if positive, and bought if negative"),
        ),
    ),
    Feed(
        "congestion_rights",
        "Marketplace, from the rulebook of 2024: transmission congestion rights.",
        key=("right_id",),
        columns=(
            Column("right_id"),
            Column("location", meaning="The holder's location"),
            *(Column("source"), Column("sink"), Column("mw", meaning="The size of the right"), *WINDOW),
            optional("hours", "all", choices=one_of("all", "on_peak", "off_peak")),
        ),
        rules=(Ordered("start_time", "end_time"),),  # A long-term right may run for many years.
    ),
)
