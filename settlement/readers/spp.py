"""The headings of the price files that SPP publishes."""

import re
from collections.abc import Collection

# These headings are normalised, as by `headings.squashed`.
HEADINGS = {"gmtinterval": "interval_end_utc", "lmp": "price", "mcc": "congestion", "mlc": "loss"}
ZONE_HEADING = "reservezone"
LOCATION_HEADINGS = ("settlementlocation", "settlementlocationname")
BUS_HEADINGS = ("pnode", "pnodename")
UNUSED_HEADINGS = {"interval", *BUS_HEADINGS, "mlc", "mcc", "mec", "baa"}
PRODUCT_HEADINGS = {
    "regup": "regulation_up",
    "regupservice": "regulation_up",
    "regdn": "regulation_down",
    "regdnservice": "regulation_down",
    "spin": "spinning",
    "supp": "supplemental",
    "rampup": "ramp_up",
    "rampdn": "ramp_down",
    "uncup": "uncertainty_up",
}
# Each holds another column of its product's row.
SIDE_HEADINGS = {"regupmile": ("regulation_up", "mileage_price"), "regdnmile": ("regulation_down", "mileage_price")}
MONTHLY = (
    "it has SPP's monthly layout, with a row per Price Type and a column per hour. Those hours are reported to be "
    "GMT, and the real-time ones are hourly means; use the daily DA-LMP-SL files or the 5-minute RTBM-LMP-SL files"
)
WESTERN = "its name says that it is of SPP's western WEIS market, whose tariff is not the one settled here"


def is_prices(header: Collection[str]) -> bool:
    has_prices = "lmp" in header or any(name in PRODUCT_HEADINGS for name in header)
    return has_prices and ("gmtinterval" in header or "gmtintervalend" in header)


def has_monthly_layout(header: Collection[str]) -> bool:
    return "he01" in header and any(name in header for name in BUS_HEADINGS) and "pricetype" in header


def is_named_monthly(name: str) -> bool:
    return bool(re.search(r"(lmp|mcp)[-_ ]monthly", name, re.IGNORECASE))


def is_western(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])weis(?![a-z])", name, re.IGNORECASE))
