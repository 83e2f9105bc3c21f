"""The working of a location's lines, laid out from what their run kept, as its rulebook directs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import cache
from itertools import groupby
from typing import Any

from settlement.common.builder import Builder
from settlement.rules.calculator import WorkedFormula, plain, work_out
from settlement.rules.calendar import OperatingDay
from settlement.rules.rulebook import Charge, ExplanationBlock
from settlement.store.events import Run
from settlement.store.feed_rows import last_lines
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of, tariff_of
from settlement.store.stored import select_kept

Row = dict[str, Any]
ByHour = dict[int | None, list[Row]]

_CENT = Decimal("0.01")


@dataclass(frozen=True)
class Block:
    """One stage of the working. `each` are the formulas of the table's columns, worked for the row `example`.

    If it has a `pool`, its rows are the charge types that filled that pool.
    """

    title: str
    notes: tuple[str, ...]
    columns: tuple[str, ...]
    rows: tuple[tuple[object, ...], ...]
    each: tuple[WorkedFormula, ...]
    example: int
    steps: tuple[WorkedFormula, ...]
    pool: str | None = None


@dataclass(frozen=True)
class InputRow:
    feed: str
    file: str
    line: int
    event: int
    values: dict[str, object]
    last_line: int | None = None


@dataclass(frozen=True)
class Explanation:
    """`amount` is what the working arrives at. `disagreements` name any step that differs from what the run kept."""

    operating_day: date
    version: int
    participant: str
    location: str
    hour: int
    hour_end: datetime
    charge_type: str
    amount: Decimal
    published_amount: Decimal
    about: str
    section: str
    blocks: tuple[Block, ...]
    readings: tuple[str, ...]
    inputs: tuple[InputRow, ...]
    disagreements: tuple[str, ...]
    source: str
    line_name: str

    @property
    def last_step(self) -> WorkedFormula | None:
        return next((block.steps[-1] for block in reversed(self.blocks) if block.steps), None)


@dataclass(frozen=True)
class CitedLines:
    """The lines of one file that an amount rests on. `listed` has them as ranges, such as 2-13, 40."""

    feed: str
    file: str
    event: int
    count: int
    listed: str


def cited_lines(inputs: Sequence[InputRow]) -> Iterator[CitedLines]:
    for (feed, file, event), rows in groupby(inputs, lambda row: (row.feed, row.file, row.event)):
        lines = sorted({line for row in rows for line in range(row.line, (row.last_line or row.line) + 1)})
        runs = [[line for _, line in run] for _, run in groupby(enumerate(lines), lambda pair: pair[1] - pair[0])]
        listed = ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
        yield CitedLines(feed, file, event, len(lines), listed)


def shown(value: object) -> str:
    """A cell of a block's table."""
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return plain(value)
        case datetime():
            return f"{value:%H:%M}"
    return " ".join(str(value).split())


class Explainer:
    """`builder` holds one version, narrowed to one location."""

    def __init__(self, builder: Builder, history: History, run: Run, day: OperatingDay) -> None:
        rulebook, tariff = rulebook_of(history, run), tariff_of(history, run)
        self._last_lines = cache(lambda feed, event: last_lines(history, rulebook.feed(feed), event, day.date))
        self.builder, self.history, self.run, self.day = builder, history, run, day
        self.rulebook, self.charge_types = rulebook, tuple(rulebook.charges)
        self.parameters = dict(tariff.values)
        self._queries: dict[str, Future[ByHour]] = {}
        [(self.location, self.participant)] = builder.query(
            "select location, participant from registered_locations"
        ).fetchall()

    def explain(self, hours: Sequence[int], charge_type: str | None) -> list[Explanation]:
        """Every published line, and each amount of 0.00 that an exemption or a cap accounts for."""
        also = {
            name: self._start(f"select distinct hour_end from ({charge.also_when}\n)")
            for name, charge in self.rulebook.charges.items()
            if charge.also_when and charge_type in (None, name)
        }
        published = self._start("select hour_end, charge_type, amount from charges").result()
        lines = []
        for hour in hours:
            amounts = {row["charge_type"]: row["amount"] for row in published.get(hour, ())}
            for name in dict.fromkeys((*self.charge_types, *amounts)):
                if charge_type in (None, name) and (name in amounts or (name in also and hour in also[name].result())):
                    lines.append((name, hour, amounts.get(name, Decimal("0.00"))))
        # There are dozens of small queries, so all are started before any is waited for.
        blocks = [(block, self._start(block.rows)) for name, _, _ in lines for block in self._charge(name).blocks]
        for block, rows in blocks:
            if rows.result().keys() & hours:
                for feed in block.inputs:
                    self._start_inputs(feed)
        return [self._explain(*line) for line in lines]

    def _explain(self, name: str, hour: int, published: Decimal) -> Explanation:
        working = _Working(dict(self.parameters))
        charge = self._charge(name)
        readings = list(charge.readings)
        hours_read: dict[str, set[int]] = defaultdict(set)
        for declared in charge.blocks:
            for rows in _split(self._start(declared.rows).result().get(hour, []), declared.split):
                working.add(declared, rows)
                readings += declared.readings
                covered = {hour, *(self.day.hour_of(row["interval_end"]) for row in rows if row.get("interval_end"))}
                for feed in declared.inputs:
                    hours_read[feed] |= covered
        # With no explanation of its own, a charge type can only be quoted.
        amount = (
            working.results["amount"][-1] if working.results["amount"] else Decimal(0 if charge.blocks else published)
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
            about=charge.about
            or ("" if charge.blocks else "This charge type has no explanation; its rule is in sql/."),
            source=charge.source,
            line_name="month" if self.day.is_month else self.rulebook.terms.line_name,
            section=charge.section,
            blocks=(*working.blocks[:-1], *self._pool_contents(charge, hour), *working.blocks[-1:]),
            readings=tuple(dict.fromkeys(readings)),
            inputs=tuple(row for feed, hours in hours_read.items() for row in self._inputs(feed, hours)),
            disagreements=tuple(dict.fromkeys(working.disagreements)),
        )

    def _pool_contents(self, charge: Charge, hour: int) -> Iterator[Block]:
        """The whole market's lines that an allocation pays for. A participant's store does not have them."""
        if not charge.pays_for or charge.shares_out or self.rulebook.scope != "market":
            return
        members = [
            name for name, each in self.rulebook.charges.items() if each.pool == charge.pays_for != each.pays_for
        ]
        lines = select_kept(self.history, "charges", [self.run])
        hour_end = "null" if charge.balances == "day" else "hour_end"
        by_hour = self._start(f"""
            select {hour_end} as hour_end, charge_type, count(*) as lines, sum(amount) as total from ({lines})
            group by all order by abs(total) desc, charge_type
        """).result()
        rows = [
            row for row in by_hour.get(None if charge.balances == "day" else hour, ()) if row["charge_type"] in members
        ]
        period = "day" if charge.balances == "day" else self.rulebook.terms.line_name
        total = sum((row["total"] for row in rows), Decimal("0.00"))
        yield Block(
            title=f"What filled the pool {charge.pays_for} in this {period}, over the whole market",
            notes=(f"These come to {total:,}, so {0 - total:,} is shared out.",),
            columns=("charge_type", "lines", "total"),
            rows=tuple((row["charge_type"], row["lines"], row["total"]) for row in rows),
            each=(),
            example=0,
            steps=(),
            pool=charge.pays_for,
        )

    def _charge(self, name: str) -> Charge:
        """A run of format 1 may have been made by edited SQL, with charge types that its release lacks."""
        return self.rulebook.charges.get(name) or Charge(label=name)

    def _start_inputs(self, feed: str) -> Future[ByHour] | None:
        if feed not in self.rulebook.explained_inputs:  # This market or scope does not read it.
            return None
        columns = ", ".join(name for name in self.rulebook.feeds[feed].columns if name != "hour_end")
        rows = f"({self.rulebook.explained_inputs[feed]}) join sources using (source_id)"
        return self._start(f"select hour_end, file, line, event, {columns} from {rows} order by precedence, line")

    def _inputs(self, feed: str, hours: set[int]) -> Iterator[InputRow]:
        by_hour = started.result() if (started := self._start_inputs(feed)) else {}
        is_periodic = bool(by_hour and self.rulebook.feed(feed).period_column)
        rows = (row for hour in (None, *sorted(hours)) for row in by_hour.get(hour, ()))
        found = {(row["event"], row["file"], row["line"], is_periodic and row["hour_end"]): row for row in rows}
        for row in found.values():
            values = {name: row[name] for name in self.rulebook.feeds[feed].columns}
            last_line = self._last_lines(feed, row["event"]).get((row["file"], row["line"]))
            yield InputRow(feed, row["file"], row["line"], row["event"], values, last_line)

    def _start(self, query: str) -> Future[ByHour]:
        if query not in self._queries:
            self._queries[query] = self.builder.start(self._by_hour, query)
        return self._queries[query]

    def _by_hour(self, query: str) -> ByHour:
        by_hour: ByHour = {}
        for row in self.builder.query(query).rows():
            hour = 1 if self.day.is_month else row["hour_end"] and self.day.hour_of(row["hour_end"])
            by_hour.setdefault(hour, []).append(row)
        return by_hour


def _split(rows: list[Row], by: str | bool | None) -> list[list[Row]]:
    if isinstance(by, str):
        return [list(group) for _, group in groupby(rows, lambda row: row[by])]
    return [[row] for row in rows] if by or not rows else [rows]


@dataclass
class _Working:
    """The blocks of one line. A step's result stands for its name in every later formula."""

    numbers: dict[str, Any]
    blocks: list[Block] = field(default_factory=list)
    results: dict[str, list[Decimal]] = field(default_factory=lambda: defaultdict(list))
    disagreements: list[str] = field(default_factory=list)

    def add(self, declared: ExplanationBlock, stored: list[Row]) -> None:
        rows = [dict(row) for row in stored]
        each = [[self._step(equation, row, rows) for equation in declared.each] for row in rows]
        first = dict(rows[0])
        steps = tuple(self._step(equation, first, rows) for equation in declared.steps)
        for step in steps:
            self.numbers[step.name] = step.value
            self.results[step.name].append(step.value)
        words = {name: plain(value) if isinstance(value, Decimal) else value for name, value in first.items()}
        shown = tuple(name for name in declared.show if any(row[name] is not None for row in rows))
        example = next((position for position, worked in enumerate(each) if worked and worked[-1].value), 0)
        self.blocks.append(
            Block(
                title=declared.title.format_map(words),
                notes=tuple(note.format_map(words) for note in declared.notes),
                columns=shown,
                rows=tuple(tuple(row[name] for name in shown) for row in rows) if shown else (),
                each=tuple(each[example]),
                example=example,
                steps=steps,
            )
        )

    def _step(self, equation: str, row: Row, rows: list[Row]) -> WorkedFormula:
        def column(name: str) -> list[Decimal]:
            return [each[name] for each in rows] if name in rows[0] else self.results[name]

        step = work_out(equation, self.numbers | row, column)
        if row.get(step.name, step.value) != step.value:
            self.disagreements.append(f"{step.name} works out at {step.value}, but the run kept {row[step.name]}")
        row[step.name] = step.value
        return step
