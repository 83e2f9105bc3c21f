"""Lays out the working of a location's lines, from what their run kept, as sql/explanations/ directs."""

import tomllib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache
from itertools import groupby
from typing import Any

from settlement.database import fetch_rows
from settlement.engine.markets import market_of
from settlement.engine.models import Builder
from settlement.feeds.registry import FEEDS
from settlement.log.events import Run
from settlement.reports.calculator import Step, plain, work_out
from settlement.reports.explanation import Block, Explanation, InputRow
from settlement.resources import SQL
from settlement.tariff.calendar import OperatingDay
from settlement.tariff.parameters import recorded_tariff

Row = dict[str, Any]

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
        self._rows: dict[str, dict[int | None, list[Row]]] = {}
        [(self.location, self.participant)] = builder.query(
            "select location, participant from registered_locations"
        ).fetchall()

    def explain(self, hours: Sequence[int], charge_type: str | None) -> list[Explanation]:
        """Every published line, and each amount of 0.00 that an exemption or a cap accounts for."""
        published = self._by_hour("select hour_end, charge_type, amount from charges")
        explanations = []
        for hour in hours:
            amounts = {row["charge_type"]: row["amount"] for row in published.get(hour, ())}
            for name in dict.fromkeys((*self.charge_types, *amounts)):
                if charge_type in (None, name) and (name in amounts or self._is_of_interest(name, hour)):
                    explanations.append(self._explain(name, hour, amounts.get(name, Decimal("0.00"))))
        return explanations

    def _is_of_interest(self, name: str, hour: int) -> bool:
        query = _declared(name).get("also_when")
        return bool(query) and hour in self._by_hour(f"select distinct hour_end from ({query})")

    def _explain(self, name: str, hour: int, published: Decimal) -> Explanation:
        working = _Working(dict(self.parameters))
        readings: list[str] = []
        hours_read: dict[str, set[int]] = defaultdict(set)
        for declared in _blocks_of(name):
            for rows in _split(self._by_hour(declared["rows"]).get(hour, []), declared.get("split")):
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

    def _inputs(self, feed: str, hours: set[int]) -> Iterator[InputRow]:
        if feed not in self.builder.models:
            return
        query = f"""select hour_end, file, line, event, {", ".join(set(FEEDS[feed].column_names) - {"hour_end"})}
            from ({_declared("inputs")[feed]}) join sources using (source_id) order by precedence, line"""
        by_hour = self._by_hour(query)
        found = {
            (row["event"], row["file"], row["line"], row["hour_end"] if FEEDS[feed].period_column else None): row
            for hour in (None, *sorted(hours))
            for row in by_hour.get(hour, ())
        }
        for row in found.values():
            values = {name: row[name] for name in FEEDS[feed].column_names}
            yield InputRow(feed, row["file"], row["line"], row["event"], values)

    def _by_hour(self, query: str) -> Mapping[int | None, list[Row]]:
        if query not in self._rows:
            self._rows[query] = {}
            for row in fetch_rows(self.builder.query(query), self.day.zone):
                self._rows[query].setdefault(row["hour_end"] and self.day.hour_of(row["hour_end"]), []).append(row)
        return self._rows[query]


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
