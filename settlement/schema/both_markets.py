"""The feeds that both markets read."""

from settlement.schema.declaration import (
    AtLeastOne,
    Column,
    Feed,
    NeededFor,
    Ordered,
    SameAs,
    WindowAtMost,
    one_of,
    optional,
)

MAX_WINDOW_DAYS = 1096

LOCATION = Column("location")
HOUR_END = Column("hour_end")
INTERVAL_END = Column("interval_end")
WINDOW = (Column("start_time"), Column("end_time"))
WINDOW_RULES = (Ordered("start_time", "end_time"), WindowAtMost(MAX_WINDOW_DAYS))
CURVE_POINT = (
    Column("mw", meaning="The output at this point of the curve"),
    Column("price", meaning="The price offered at this point"),
    optional("shape", "slope", choices=one_of("slope", "block")),
)

_PRIORITY_NAMES = ("NX0", "NS1", "NH2", "ND3", "NW4", "NM5", "NN6", "F7")
PRIORITIES = {str(level): level for level in range(8)} | {name: int(name[-1]) for name in _PRIORITY_NAMES}
STATUSES = one_of("available", "self_dispatched", "start_up", "shut_down", "test", "exigent", "offline")
RESOURCE_TYPES = one_of("generator", "intermittent", "demand_response", "block_demand_response")
RESERVE_TESTS = ("spin_test", "supplemental_test")
INSTRUCTION_KINDS = one_of(
    *("oome", "curtailment", "manual", "reserve_deployment", "redeployment", "vrl"),
    *("trip", "derate", "decommit", *RESERVE_TESTS),
)

FEEDS = (
    Feed(
        "locations",
        "Who settles at each location. On a day, the row with the latest `effective_from` up to that day "
        "holds, unless its `effective_to` has passed.",
        key=("location", "effective_from"),
        columns=(
            LOCATION,
            optional("effective_from"),
            optional("effective_to"),
            Column("participant"),
            Column("kind", choices=one_of("resource", "load", "interface", "virtual"), meaning="The type of location"),
            optional("price_node", SameAs("location")),
            optional("zone"),
            optional("resource_type", "generator", choices=RESOURCE_TYPES),
            optional("qf", "none", choices=one_of("none", "market", "host", "host_unregistered")),
            optional("common_bus"),
            optional("dr_method", "calculated", choices=one_of("calculated", "submitted")),
            optional("asset_owner", SameAs("participant")),
            optional("settlement_location", SameAs("location")),
            optional("host_location"),
            optional("pseudo_tie", "false"),
            optional("dispatchable"),
        ),
        rules=(Ordered("effective_from", "effective_to", may_be_equal=True),),
    ),
    Feed(
        "resource_plans",
        "Each resource's status and limits. Every resource needs a plan for every hour.",
        key=("location", "hour_end"),
        columns=(
            LOCATION,
            HOUR_END,
            Column("status", choices=STATUSES),
            Column("max_mw"),
            optional("min_mw", "0"),
            optional("emergency_max_mw", SameAs("max_mw")),
            optional("reg_up_mw", "0", may_be_negative=False),
            optional("reg_down_mw", "0", may_be_negative=False),
        ),
    ),
    Feed(
        "telemetry",
        "What each resource produced, or each load consumed, as the control system saw it.",
        key=("location", "interval_end"),
        columns=(
            LOCATION,
            INTERVAL_END,
            Column("mw", may_be_blank=True, meaning="The reading; blank when there was none"),
            optional("quality", "good", choices=one_of("good", "bad")),
        ),
        is_measured=True,
    ),
    Feed(
        "dispatch",
        "The output that the market asked of each resource.",
        key=("location", "interval_end"),
        columns=(
            LOCATION,
            INTERVAL_END,
            Column("mw", meaning="The dispatch instruction"),
            optional("setpoint_mw", SameAs("mw")),
        ),
    ),
    Feed(
        "schedules",
        "Energy arranged ahead of the market. An hour with no row has none.",
        key=("location", "hour_end", "schedule_id"),
        columns=(
            LOCATION,
            HOUR_END,
            optional("schedule_id", ""),
            Column("mwh", meaning="The energy first scheduled"),
            optional("adjusted_mwh", SameAs("mwh")),
            optional("priority", "7", choices=PRIORITIES),
        ),
    ),
    Feed(
        "meter",
        "Revenue meter readings.",
        key=("location", "hour_end"),
        columns=(LOCATION, HOUR_END, Column("mwh", meaning="The energy produced or consumed")),
        is_measured=True,
    ),
    Feed(
        "prices",
        "Real-time prices at each node.",
        key=("node", "interval_end"),
        columns=(Column("node"), INTERVAL_END, Column("price")),
        is_measured=True,
    ),
    Feed(
        "load_weights",
        "How a location's load lies across nodes, which weights its price.",
        key=("location", "interval_end", "node"),
        columns=(LOCATION, INTERVAL_END, Column("node"), Column("mw", meaning="The load at the node")),
    ),
    Feed(
        "zone_costs",
        "Each zone's cost of imbalance service, which stands in for prices in a long outage.",
        key=("zone", "hour_end"),
        columns=(Column("zone"), HOUR_END, optional("procured_cost"), optional("produced_cost")),
        rules=(AtLeastOne(("procured_cost", "produced_cost")),),
    ),
    Feed(
        "offers",
        "Each resource's offer curve, one row per point.",
        key=("location", "hour_end"),
        columns=(LOCATION, HOUR_END, *CURVE_POINT),
        is_curve=True,
    ),
    Feed(
        "instructions",
        "The control room's log of directives to resources, and of their trips and derates.",
        key=("instruction_id",),
        columns=(
            Column("instruction_id"),
            LOCATION,
            Column("kind", choices=INSTRUCTION_KINDS, meaning="The type of instruction"),
            *WINDOW,
            optional("mw", meaning="The output directed, the curtailment level, or the reserve tested"),
            optional("from_mw"),
            optional("deployed_mw"),
            optional("retest", "false"),
            optional("issued_by"),
        ),
        rules=(
            *WINDOW_RULES,
            NeededFor("mw", ("oome", "curtailment", *RESERVE_TESTS)),
            NeededFor("deployed_mw", RESERVE_TESTS),
        ),
    ),
    Feed(
        "system_events",
        "Conditions of the whole system.",
        key=("event_id",),
        columns=(
            Column("event_id"),
            Column("kind", choices=one_of("congestion", "shortage", "excess_generation"), meaning="The cause"),
            *WINDOW,
            optional("flowgate"),
        ),
        rules=WINDOW_RULES,
    ),
    Feed(
        "adjustments",
        "Documented costs and other ordered amounts.",
        key=("adjustment_id",),
        columns=(
            Column("adjustment_id"),
            LOCATION,
            HOUR_END,
            Column("amount"),
            optional(
                "kind", "other", choices=one_of("other", "regulation_deployment"), meaning="The type of adjustment"
            ),
            Column("reason"),
        ),
    ),
    Feed(
        "market_totals",
        "For a participant's store: what the operator shared out in each hour, and over how much energy.",
        key=("hour_end",),
        columns=(
            HOUR_END,
            Column("uplift_amount"),
            Column("uplift_mwh", may_be_negative=False),
            optional("ruc_amount", "0"),
            optional("ruc_mwh", "0", may_be_negative=False),
        ),
        scope="participant",
    ),
    Feed(
        "pool_totals",
        "For a participant's store: the same for any pool. Where both feeds give a total, the later file holds.",
        key=("pool", "hour_end"),
        columns=(Column("pool"), HOUR_END, Column("pool_amount"), Column("pool_mwh", may_be_negative=False)),
        scope="participant",
    ),
)
