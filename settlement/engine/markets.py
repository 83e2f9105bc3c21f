"""A market is a folder of sql/: its models and checks, laid over the common ones, and the feeds it reads."""

import hashlib
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from settlement.database import literal, select_nothing
from settlement.engine.models import Model, macros, models_in
from settlement.errors import UsageError
from settlement.feeds.fields import types_of
from settlement.feeds.registry import FEEDS
from settlement.log.feed_rows import Span
from settlement.resources import SQL
from settlement.tariff.calendar import INTERVAL, OperatingDay
from settlement.tariff.parameters import Tariff

GATES = ("inputs", "results")
_LINE_TYPES = types_of("location", "hour_end", "charge_type", "amount", "quantity_mwh", "price")


@dataclass(frozen=True)
class Market:
    name: str
    models: Mapping[str, Model]
    checks: Mapping[str, Mapping[str, Model]]
    reads: tuple[str, ...]
    intervals_before: Mapping[str, int | str]

    @property
    def sql_sha256(self) -> str:
        groups = (self.models, *self.checks.values())
        texts = [macros(), repr(self.intervals_before)]
        texts += [f"{name}\n{model.sql}" for group in groups for name, model in sorted(group.items())]
        return hashlib.sha256("\0".join(texts).encode()).hexdigest()

    def spans(self, day: OperatingDay, tariff: Tariff) -> list[Span]:
        spans = []
        for feed in self.reads:
            before = self.intervals_before.get(feed, 0)
            intervals = int(tariff.values[before] if isinstance(before, str) else before)
            spans.append(Span(FEEDS[feed], day, day.start - intervals * INTERVAL))
        return spans


def market_of(tariff: Tariff) -> Market:
    if not (SQL / tariff.market).is_dir():
        raise UsageError(f"That day falls under the rulebook {tariff.rulebook}, which this release cannot settle.")
    return market_named(tariff.market)


@cache
def market_named(name: str) -> Market:
    folders = (SQL / "common", SQL / name)
    charges = models_in(*(folder / "charges" for folder in folders))
    allocations = models_in(*(folder / "allocations" for folder in folders))
    unions = (_lines_of("direct_lines", charges), _lines_of("allocated_lines", allocations))
    declared = tomllib.loads((SQL / name / "market.toml").read_text(encoding="utf-8"))
    return Market(
        name=name,
        models=models_in(*folders) | charges | allocations | {union.name: union for union in unions},
        checks={gate: models_in(SQL / "checks" / gate, SQL / name / "checks" / gate) for gate in GATES},
        reads=tuple(declared["reads"]),
        intervals_before=declared["intervals_before"],
    )


def _lines_of(name: str, charge_types: Mapping[str, Model]) -> Model:
    """Each file in charges/ or allocations/ is a charge type, so adding one needs no other edit."""
    selects = [f"select {literal(each)} as charge_type, * from {each}" for each in charge_types]
    return Model(name, "\nunion all by name\n".join([select_nothing(_LINE_TYPES), *selects]))
