"""Lays out the working of a location's lines, from what their run kept, as sql/explanations/ directs."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from itertools import groupby
from typing import Any

from settlement.database import fetch_rows
from settlement.engine.markets import market_of
from settlement.engine.models import Builder
from settlement.log.events import Run
from settlement.reports.calculator import Step, plain, work_out
from settlement.reports.explanation import Block, Explanation, InputRow
from settlement.resources import SQL
from settlement.schema.registry import FEEDS
from settlement.tariff.calendar import OperatingDay
from settlement.tariff.parameters import recorded_tariff

Row = dict[str, Any]
ByHour = dict[int | None, list[Row]]

_CENT = Decimal("0.01")
_FOLDER = SQL / "explanations"


@cache
def _declared(name: str) -> dict[str, Any]:
    path = _FOLDER / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def _blocks_of(name: str) -> Iterator[dict[str, Any]]:
    for used in _declared(name).get("uses", ()):
        yield from _blocks_of(used)
    yield from _declared(name).get("blocks", ())


class Explainer:
    """`builder` holds one version, narrowed to one location."""

    def __init__(self, builder: Builder, run: Run, day: OperatingDay) -> None:
        self.builder, self.run, self.day = builder, run, day
        tariff = recorded_tariff(day.date, run.parameters)
        self.charge_types = market_of(tariff).charge_types
        self.parameters = dict(tariff.values)
        self._queries: dict[str, Future[ByHour]] = {}
        [(self.location, self.participant)] = builder.query(
            "select location, participant from registered_locations"
        ).fetchall()

    def explain(self, hours: Sequence[int], charge_type: str | None) -> list[Explanation]:
        """Every published line, and each amount of 0.00 that an exemption or a cap accounts for."""
        also = {
            name: self._start(f"select distinct hour_end from ({_declared(name)['also_when']})")
            for name in self.charge_types
            if "also_when" in _declared(name) and charge_type in (None, name)
        }
        published = self._start("select hour_end, charge_type, amount from charges").result()
        lines = []
        for hour in hours:
            amounts = {row["charge_type"]: row["amount"] for row in published.get(hour, ())}
            for name in dict.fromkeys((*self.charge_types, *amounts)):
                if charge_type in (None, name) and (name in amounts or (name in also and hour in also[name].result())):
                    lines.append((name, hour, amounts.get(name, Decimal("0.00"))))
        # There are dozens of small queries, so all are started before any is waited for.
        blocks = [(block, self._start(block["rows"])) for name, _, _ in lines for block in _blocks_of(name)]
        for block, rows in blocks:
            for feed in block.get("inputs", ()) if rows.result().keys() & hours else ():
                self._start_inputs(feed)
        return [self._explain(*line) for line in lines]

    def _explain(self, name: str, hour: int, published: Decimal) -> Explanation:
        working = _Working(dict(self.parameters))
        readings: list[str] = []
        hours_read: dict[str, set[int]] = defaultdict(set)
        for declared in _blocks_of(name):
            for rows in _split(self._start(declared["rows"]).result().get(hour, []), declared.get("split")):
                working.add(declared, rows)
                readings += declared.get("readings", ())
                covered = {hour, *(self.day.hour_of(row["interval_end"]) for row in rows if row.get("interval_end"))}
                for feed in declared.get("inputs", ()):
                    hours_read[feed] |= covered
        # With no explanation of its own, a charge type can only be quoted.
        amount = (
            working.results["amount"][-1] if working.results["amount"] else Decimal(0 if _declared(name) else published)
        )
        if amount != published:
            working.disagreements.append(f"the working gives {amount:.2f}, but {published} was published")
        return Explanation(
            operating_day=self.day.date,
            version=self.run.version or 0,
            participant=self.participant,
            location=self.location,
            hour=hour,
            hour_end=self.day.hour_ends[hour - 1].astimezone(self.day.zone),
            charge_type=name,
            amount=amount.quantize(_CENT),
            published_amount=published,
            about=_declared(name).get("about", "This charge type has no explanation; its rule is in sql/."),
            section=_declared(name).get("section", "not given"),
            blocks=tuple(working.blocks),
            readings=tuple(dict.fromkeys(readings)),
            inputs=tuple(row for feed, hours in hours_read.items() for row in self._inputs(feed, hours)),
            disagreements=tuple(dict.fromkeys(working.disagreements)),
        )

    def _start_inputs(self, feed: str) -> Future[ByHour] | None:
        if feed not in self.builder.models:  # This market or scope does not read it.
            return None
        columns = ", ".join(name for name in FEEDS[feed].column_names if name != "hour_end")
        rows = f"({_declared('inputs')[feed]}) join sources using (source_id)"
        return self._start(f"select hour_end, file, line, event, {columns} from {rows} order by precedence, line")

    def _inputs(self, feed: str, hours: set[int]) -> Iterator[InputRow]:
        by_hour = started.result() if (started := self._start_inputs(feed)) else {}
        found = {
            (row["event"], row["file"], row["line"], row["hour_end"] if FEEDS[feed].period_column else None): row
            for hour in (None, *sorted(hours))
            for row in by_hour.get(hour, ())
        }
        for row in found.values():
            values = {name: row[name] for name in FEEDS[feed].column_names}
            yield InputRow(feed, row["file"], row["line"], row["event"], values)

    def _start(self, query: str) -> Future[ByHour]:
        if query not in self._queries:
            self._queries[query] = self.builder.start(self._by_hour, query)
        return self._queries[query]

    def _by_hour(self, query: str) -> ByHour:
        by_hour: ByHour = {}
        for row in fetch_rows(self.builder.query(query), self.day.zone):
            by_hour.setdefault(row["hour_end"] and self.day.hour_of(row["hour_end"]), []).append(row)
        return by_hour


def _split(rows: list[Row], by: str | bool | None) -> list[list[Row]]:
    if isinstance(by, str):
        return [list(group) for _, group in groupby(rows, lambda row: row[by])]
    return [[row] for row in rows] if by else [rows] if rows else []


@dataclass
class _Working:
    """The blocks of one line. A step's result stands for its name in every later formula."""

    numbers: dict[str, Any]
    blocks: list[Block] = field(default_factory=list)
    results: dict[str, list[Decimal]] = field(default_factory=lambda: defaultdict(list))
    disagreements: list[str] = field(default_factory=list)

    def add(self, declared: Mapping[str, Any], stored: list[Row]) -> None:
        rows = [dict(row) for row in stored]
        each = [[self._step(equation, row, rows) for equation in declared.get("each", ())] for row in rows]
        first = dict(rows[0])
        steps = tuple(self._step(equation, first, rows) for equation in declared.get("steps", ()))
        for step in steps:
            self.numbers[step.name] = step.value
            self.results[step.name].append(step.value)
        words = {name: plain(value) if isinstance(value, Decimal) else value for name, value in first.items()}
        shown = tuple(name for name in declared.get("show", ()) if any(row[name] is not None for row in rows))
        example = next((position for position, worked in enumerate(each) if worked and worked[-1].value), 0)
        self.blocks.append(
            Block(
                title=declared["title"].format_map(words),
                notes=tuple(note.format_map(words) for note in declared.get("notes", ())),
                columns=shown,
                rows=tuple(tuple(row[name] for name in shown) for row in rows) if shown else (),
                each=tuple(each[example]),
                example=example,
                steps=steps,
            )
        )

    def _step(self, equation: str, row: Row, rows: list[Row]) -> Step:
        def column(name: str) -> list[Decimal]:
            return [each[name] for each in rows] if name in rows[0] else self.results[name]

        step = work_out(equation, self.numbers | row, column)
        if row.get(step.name, step.value) != step.value:
            self.disagreements.append(f"{step.name} works out at {step.value}, but the run kept {row[step.name]}")
        row[step.name] = step.value
        return step
