"""The sample market's participants, resources and loads, and their output on an ordinary summer day."""

import math
from dataclasses import dataclass
from pathlib import Path

from settlement.spp.sample_market.files import FeedFiles


@dataclass(frozen=True)
class Unit:
    participant: str
    node: str
    min_mw: int
    max_mw: int
    offer: tuple[tuple[int, int], ...] = ()
    resource_type: str = "generator"
    qf: str = "none"
    asset_owner: str = ""


UNITS = {
    "COAL_1": Unit("PRAIRIE_POWER", "NORTH", 250, 600, ((250, 17), (450, 21), (600, 26))),
    "GAS_CC": Unit("REDBUD_GAS", "SOUTH", 80, 520, ((80, 24), (300, 33), (520, 46))),
    "GAS_CT": Unit("REDBUD_GAS", "SOUTH", 30, 120, ((30, 62), (80, 74), (120, 90))),
    "WIND_1": Unit("TALLGRASS_WIND", "WEST", 0, 150, resource_type="intermittent"),
    "MILL_QF": Unit("RIVER_CITY", "CITY", 0, 40, qf="host", asset_owner="RIVER_MILL"),
}
LOADS = {"PRAIRIE_LOAD": ("PRAIRIE_POWER", "NORTH", 560), "CITY_LOAD": ("RIVER_CITY", "CITY", 340)}
TIE = "TIE_EAST"
EXPORT_MW = 60
NODE_PREMIUMS = {"NORTH": -0.8, "SOUTH": 0.6, "WEST": -2.5, "CITY": 1.4}
ZONE_NAME = "PLAINS"

SETTINGS = Path(__file__).with_name("settings.toml").read_text(encoding="utf-8")


def register(files: FeedFiles) -> None:
    def add(location: str, participant: str, kind: str, node: str, **more: str) -> None:
        where = {"price_node": node, "zone": ZONE_NAME}
        files.add("locations", location=location, participant=participant, kind=kind, **where, **more)

    for name, unit in UNITS.items():
        more = {"resource_type": unit.resource_type, "qf": unit.qf, "asset_owner": unit.asset_owner}
        add(name, unit.participant, "resource", unit.node, **more)
    for name, (participant, node, _) in LOADS.items():
        add(name, participant, "load", node)
    add(TIE, "REDBUD_GAS", "interface", "SOUTH")


def load_share(clock: float) -> float:
    """Load as a share of its peak, which comes at five in the afternoon."""
    return 0.81 + 0.19 * math.cos((clock - 17) * math.pi / 12)


def wind_mw(clock: float) -> float:
    """Wind output, which peaks at two in the morning."""
    return 104 + 22 * math.cos((clock - 2) * math.pi / 12)


def merit_order(demand_mw: float) -> dict[str, float]:
    """Coal runs first, and the combined cycle takes the rest."""
    coal = min(560.0, demand_mw - 130)
    return {"COAL_1": coal, "GAS_CC": demand_mw - coal}


def system_price(gas_mw: float) -> float:
    return 20 + gas_mw * 0.046
