"""The inputs of `curtail` and `screen`. They are read as feeds are, but are never stored."""

from settlement.schema.both_markets import CURVE_POINT, HOUR_END, LOCATION
from settlement.schema.declaration import Column, Feed, one_of, optional
from settlement.schema.marketplace import PRODUCT

SHIFT_FACTORS = Feed(
    "shift_factors",
    "Each resource's effect on the flowgate.",
    key=("location",),
    columns=(LOCATION, Column("shift_factor")),
)

SCREENING = (
    Feed(
        "mitigated_offers",
        "Cost-based energy curves, one row per point.",
        key=("location", "hour_end"),
        columns=(LOCATION, HOUR_END, *CURVE_POINT),
        is_curve=True,
    ),
    Feed(
        "mitigated_resources",
        "Cost-based start-up and no-load offers, and how often each resource is mitigated.",
        key=("location",),
        columns=(
            LOCATION,
            optional("start_up_offer", may_be_negative=False),
            optional("no_load_offer"),
            optional("mitigated_hours", "0", may_be_negative=False),
        ),
    ),
    Feed(
        "mitigated_reserves",
        "Cost-based reserve offers.",
        key=("location", "product"),
        columns=(LOCATION, PRODUCT, Column("offer_price")),
    ),
    Feed(
        "distribution_factors",
        "Each resource's factor on each constraint, in the hours in which that binds.",
        key=("flowgate", "hour_end", "location"),
        columns=(Column("flowgate"), HOUR_END, LOCATION, Column("distribution_factor"), optional("importing")),
    ),
    Feed(
        "binding_zones",
        "The hours in which each reserve zone binds.",
        key=("zone", "hour_end"),
        columns=(Column("zone"), HOUR_END),
    ),
    Feed(
        "reliability_commitments",
        "The commitments that were made for local reliability.",
        key=("commitment_id",),
        columns=(Column("commitment_id"),),
    ),
    Feed(
        "solution_prices",
        "Prices from the market solved without mitigation, and with it.",
        key=("node", "hour_end"),
        columns=(Column("node"), HOUR_END, Column("price", meaning="Without mitigation"), Column("mitigated_price")),
    ),
    Feed(
        "solution_payments",
        "The day's make-whole payments from the same two solutions, as positive amounts.",
        key=("location",),
        columns=(
            LOCATION,
            Column("payment", may_be_negative=False),
            Column("mwh", may_be_negative=False, meaning="The energy that it is paid on"),
            Column("mitigated_payment", may_be_negative=False),
            Column("mitigated_mwh", may_be_negative=False),
        ),
    ),
    Feed(
        "offer_parameters",
        "Physical parameters as offered, beside their reference levels. Times are in hours.",
        key=("location", "parameter"),
        columns=(
            *(
                LOCATION,
                Column("parameter"),
                Column("kind", choices=one_of("time", "minimum", "maximum"), meaning="The type of parameter"),
            ),
            *(Column("offered", may_be_negative=False), Column("reference", may_be_negative=False)),
        ),
    ),
    Feed(
        "joint_units",
        "The shares of each jointly owned unit, with the unit's physical limits.",
        key=("location",),
        columns=(LOCATION, Column("unit"), Column("unit_min_mw"), Column("unit_max_mw"), optional("emergency_min_mw")),
    ),
    Feed(
        "ramp_rates",
        "The ramp rates that variable resources offer.",
        key=("location",),
        columns=(LOCATION, Column("ramp_mw_per_minute", may_be_negative=False), optional("capability_mw")),
    ),
)

OFFER_CAP = (
    Feed(
        "binding_flowgates",
        "The hours in which each flowgate bound: those of the day, and of the year before it.",
        key=("flowgate", "hour_end"),
        columns=(Column("flowgate"), HOUR_END),
    ),
    Feed(
        "flowgate_factors",
        "Each resource's factor on each flowgate.",
        key=("flowgate", "location"),
        columns=(Column("flowgate"), LOCATION, Column("distribution_factor"), optional("importing")),
    ),
    Feed(
        "flowgate_dates",
        "When flowgates were established. One that is not listed is taken to be over a year old.",
        key=("flowgate",),
        columns=(Column("flowgate"), Column("established")),
    ),
    Feed(
        "gas_prices",
        "The day's price of gas at each resource that is capped.",
        key=("location",),
        columns=(LOCATION, Column("gas_index"), optional("delivery_adder", "0")),
    ),
)
