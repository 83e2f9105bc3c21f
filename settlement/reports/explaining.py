"""The command that explains a location's amounts, and the explanation as text."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields
from decimal import Decimal
from itertools import groupby
from typing import Any

from settlement.common.commands import DAY_OR_MONTH, Asked, Exit, Listing, Prose, Results, command, shows
from settlement.common.database import matching
from settlement.common.errors import UsageError
from settlement.common.periods import Month
from settlement.common.words import aligned
from settlement.reports.explain import Block, Explainer, Explanation, InputRow, cited_lines, shown
from settlement.rules.calculator import WorkedFormula
from settlement.runs.version import open_version
from settlement.store.arguments import Day, as_day_or_month, holders_of, published_version
from settlement.store.settings import StorePath
from settlement.warehouse.derived import reading

_WIDTH = 118
_COLUMNS = (
    "operating_day version participant location hour hour_end charge_type amount published_amount section readings"
)
_LEGEND = "r2, r3 and r4 round half away from zero to that many decimals; down2 rounds down to the cent."


@command(
    "explain",
    "2013-06-12 GAS_CT --hour 15",
    day=DAY_OR_MONTH,
    participant=("--participant P", "Only this participant's lines of a month's reference."),
    location=("LOCATION", "The location, or a month's reference, whose amounts to explain."),
    hour=("--hour N", "From 1 to 25. Default: every hour."),
    charge_type=("--charge-type NAME", "Default: every charge type."),
)
def explain(
    day: Day,
    location: str,
    *,
    hour: int | None = None,
    charge_type: str | None = None,
    version: int | None = None,
    participant: str | None = None,
    store: StorePath = None,
) -> list[Explanation]:
    """Shows each amount as its formula with the numbers filled in, its tariff section, and its input rows."""
    opened, history = reading(store)
    operating_day = opened.operating_day(as_day_or_month(day))
    run = published_version(history, operating_day.date, version)
    hours = range(1, len(operating_day.hour_ends) + 1)
    if hour is not None and operating_day.is_month:
        raise UsageError("A month's lines belong to no hour, so leave out --hour.")
    if hour is not None and hour not in hours:
        raise UsageError(f"{operating_day.date} has the {history.terms.line_name}s 1 to {len(hours)}.")
    found = []
    for holder in holders_of(history, run, location, participant):
        only = matching({"location": location, "participant": holder})
        with open_version(history, run, operating_day, only=only) as builder:
            explainer = Explainer(builder, history, run, operating_day)
            if charge_type not in (None, *explainer.charge_types):
                raise UsageError(f"The charge types of {operating_day.date} are {', '.join(explainer.charge_types)}.")
            found += explainer.explain(hours if hour is None else [hour], charge_type)
    return found


@shows(explain)
def _show_explanations(found: list[Explanation], asked: Asked) -> Results:
    if asked.format == "json":
        yield Listing([each.name for each in fields(Explanation)], ([*asdict(each).values()] for each in found))
    elif asked.format == "csv":
        yield Listing((*_COLUMNS.split(), "formula", "worked", "inputs"), map(_as_row, found))
    elif found:
        yield Prose("\n".join(_page(found)))
    if not found:
        yield f"{asked.location} has no such amount: every one is 0.00."
    if faults := [f"Hour {each.hour}, {each.charge_type}: {fault}." for each in found for fault in each.disagreements]:
        yield from (*faults, "If `settle verify --replay` passes, the explanation is at fault and not the amount.")
        yield Exit.DIFFERENT


def _as_row(line: Explanation) -> list[object]:
    step = line.last_step
    sources = list(_sources(line.inputs))
    return [*(getattr(line, name) for name in _COLUMNS.split()), step and step.formula, step and step.worked, sources]


def _page(lines: Sequence[Explanation]) -> Iterator[str]:
    first = lines[0]
    is_month = isinstance(first.operating_day, Month)
    subject = f"{first.location} in" if is_month else f"{first.location} ({first.participant}) on"
    yield f"{subject} {first.operating_day}, version {first.version}"
    yield f"A positive amount is owed by the participant.\n{_LEGEND}"
    if first.hour != lines[-1].hour:
        yield from _summary(lines)
    for hour, of_hour in groupby(lines, lambda line: line.hour):
        seen: list[Block] = []
        for line in of_hour:
            period = f"{line.line_name.title()} {hour}, ending {line.hour_end:%H:%M %Z}"
            heading = f"{line.participant if is_month else period}: {line.charge_type} {line.amount:,}"
            yield f"\n\n{heading}\n{'=' * len(heading)}"
            cited = "" if line.section == "not given" else f" {line.source}: {line.section}."
            yield _wrapped((line.about + cited).strip(), 0)
            for block in line.blocks:
                is_repeat = block in seen and bool(block.rows)
                yield from [f"\n{block.title}: as above."] if is_repeat else _block(block)
                seen.append(block)
            for title, items in (("Our readings", line.readings), ("Inputs", list(_sources(line.inputs)))):
                if items:
                    yield f"\n{title}"
                    yield from (_wrapped(item, 2, 4) for item in items)
    if len(lines) > 1:
        yield f"\n\nThese {len(lines)} amounts come to {sum(line.amount for line in lines):,}."


def _summary(lines: Sequence[Explanation]) -> Iterator[str]:
    rows = [("charge_type", f"{lines[0].line_name}s", "total", "largest", f"in {lines[0].line_name}")]
    for name in dict.fromkeys(line.charge_type for line in lines):
        own = [line for line in lines if line.charge_type == name]
        largest = max(own, key=lambda line: abs(line.amount))
        total = sum(line.amount for line in own)
        rows.append((name, str(len(own)), f"{total:,}", f"{largest.amount:,}", str(largest.hour)))
    rows.append(("total", "", f"{sum(line.amount for line in lines):,}", "", ""))
    yield "\nSummary of the day. --hour and --charge-type narrow what follows."
    yield from (f"    {row}" for row in aligned(rows, [False, True, True, True, True]))


def _block(block: Block) -> Iterator[str]:
    yield f"\n{block.title}"
    if block.rows:
        cells = [block.columns, *([shown(value) for value in row] for row in block.rows)]
        is_number = [any(type(value) in (int, Decimal) for value in column) for column in zip(*block.rows, strict=True)]
        yield from (f"    {line}" for line in aligned(cells, is_number))
    yield from (_wrapped(note, 2) for note in block.notes)
    if block.each:
        key = [
            shown(value)
            for name, value in zip(block.columns, block.rows[block.example], strict=True)
            if name in ("product", "interval_end", "day", "week", "month", "peak_hour")
        ]
        yield f"  In each row, as in that of {' '.join(key)}:"
        yield from (text for step in block.each for text in _step(step, 4))
    yield from (text for step in block.steps for text in _step(step, 2))


def _step(step: WorkedFormula, indent: int) -> Iterator[str]:
    for position, side in enumerate(step.sides):
        name = " " * len(step.name) if position else step.name
        lead = f"{' ' * indent}{name} = "
        yield textwrap.fill(
            side, _WIDTH, initial_indent=lead, subsequent_indent=" " * len(lead), break_on_hyphens=False
        )


def _sources(inputs: Sequence[InputRow]) -> Iterator[str]:
    for each in cited_lines(inputs):
        yield f"{each.feed}: {each.file}, line{'s' * (each.count > 1)} {each.listed} (event {each.event})"


def _wrapped(text: str, indent: int, more: int = 0) -> str:
    indents: dict[str, Any] = {"initial_indent": " " * indent, "subsequent_indent": " " * (indent + more)}
    return textwrap.fill(text, _WIDTH, break_long_words=False, break_on_hyphens=False, **indents)
