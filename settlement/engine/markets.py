"""A market is a folder of sql/: its models and checks, laid over the common ones, and the feeds it reads."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

from settlement.database import literal, select_nothing
from settlement.engine.models import Model, macros, models_in
from settlement.log.feed_rows import Relation, Span
from settlement.resources import SQL
from settlement.schema.fields import types_of
from settlement.schema.registry import FEEDS
from settlement.tariff.calendar import INTERVAL, OperatingDay
from settlement.tariff.parameters import Tariff, built_in

GATES = ("inputs", "results")
_LINE_TYPES = types_of("location", "hour_end", "charge_type", "amount", "quantity_mwh", "price")


@dataclass(frozen=True)
class Market:
    name: str
    scope: str
    models: Mapping[str, Model]
    checks: Mapping[str, Mapping[str, Model]]
    charge_types: tuple[str, ...]
    reads: tuple[str, ...]
    looks_back: Mapping[str, str]
    related: Mapping[str, Relation]
    positions: tuple[str, ...]

    @cached_property
    def own_feeds(self) -> frozenset[str]:
        """The feeds that make a day one to settle. The others may be there only for a later day to look back on."""
        return frozenset(name for name in self.reads if FEEDS[name].is_stored_by_day and name not in self.looks_back)

    @property
    def sql_sha256(self) -> str:
        groups = (self.models, *self.checks.values())
        texts = [macros(), repr(self.looks_back), *(each.on for each in self.related.values())]
        texts += [f"{name}\n{model.sql}" for group in groups for name, model in sorted(group.items())]
        return hashlib.sha256("\0".join(texts).encode()).hexdigest()

    def spans(self, day: OperatingDay, tariff: Tariff) -> list[Span]:
        return [Span(FEEDS[feed], day, self._start(feed, day, tariff), self.related.get(feed)) for feed in self.reads]

    def _start(self, feed: str, day: OperatingDay, tariff: Tariff) -> datetime:
        if feed not in self.looks_back:
            return day.start
        parameter = built_in()[self.looks_back[feed]]
        count = int(tariff.values[parameter.name])
        return day.shifted(-count).start if parameter.unit == "days" else day.start - count * INTERVAL


def market_of(tariff: Tariff) -> Market:
    return market_named(tariff.market, tariff.scope)


@cache
def market_named(name: str, scope: str) -> Market:
    """A scope's folder, if it has one, is laid over the market's in turn."""
    folders = (SQL / "common", SQL / name, SQL / scope, SQL / scope / name)
    charges = models_in(*(folder / "charges" for folder in folders))
    allocations = models_in(*(folder / "allocations" for folder in folders))
    unions = (_lines_of("direct_lines", charges), _lines_of("allocated_lines", allocations))
    paths = [path for folder in folders if (path := folder / "market.toml").exists()]
    declared, *more = (tomllib.loads(path.read_text(encoding="utf-8")) for path in paths)
    return Market(
        name=name,
        scope=scope,
        models=models_in(
            *(
                each
                for folder in folders
                for each in (folder, *folder.glob("*/"))
                if each == folder or each.name not in ("charges", "allocations", "checks", "marketplace")
            )
        )
        | charges
        | allocations
        | {union.name: union for union in unions},
        checks={gate: models_in(*(folder / "checks" / gate for folder in (SQL, *folders))) for gate in GATES},
        charge_types=(*charges, *reversed(allocations)),
        reads=tuple(feed for each in (declared, *more) for feed in each["reads"]),
        positions=tuple(declared.get("positions", ())),
        looks_back=declared.get("looks_back", {}),
        related={
            feed: Relation(FEEDS[each["anchor"]], each["on"]) for feed, each in declared.get("related", {}).items()
        },
    )


def _lines_of(name: str, charge_types: Mapping[str, Model]) -> Model:
    """Each file in charges/ or allocations/ is a charge type, so adding one needs no other edit."""
    selects = [f"select {literal(each)} as charge_type, * from {each}" for each in charge_types]
    return Model(name, "\nunion all by name\n".join([select_nothing(_LINE_TYPES), *selects]))
