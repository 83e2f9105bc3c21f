"""The log's events, with their gate results and their files. No other file can be reached."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response

from settlement.common.builder import run_sql
from settlement.common.errors import RefusedInputError
from settlement.readers.description import Description
from settlement.readers.formats.parts import Unpacker
from settlement.readers.formats.table import TextTable
from settlement.readers.naming import Place
from settlement.store.events import Event, GatedEvent, Run, Source
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.web.rendering import download
from settlement.web.visit import PAGE_SIZE, PageNumber, Visit, Visiting, page_of

router = APIRouter(prefix="/events")

_CONTEXT_LINES = 1
_MAX_LINES = 2000
_RANGES = r"^\d{1,9}(-\d{1,9})?(, ?\d{1,9}(-\d{1,9})?)*$"


@router.get("")
def events(visit: Visiting, kind: str | None = None) -> Response:
    kinds = visit.history.values("select distinct kind from events order by kind")
    if kind not in (None, *kinds):
        raise HTTPException(400, f"The log's kinds of event are {', '.join(kinds)}.")
    query = "select event from events where kind = coalesce(:name, kind) order by event desc"
    shown = page_of(visit.history.values(query, name=kind), visit.page)
    shown = replace(shown, items=[visit.history.event(number) for number in shown.items])
    return visit.render("events.html", page=shown, kind=kind, kinds=kinds, dealt_with=_dealt_with(visit))


@router.get("/{number}")
def event(visit: Visiting, number: int) -> Response:
    found, history, checks = _event(visit, number), visit.history, []
    if isinstance(found, GatedEvent):
        table = "gate_results" if isinstance(found, Run) else "invoice_gate_results"
        order = "list_position(['failed', 'accepted', 'warned', 'passed'], outcome), gate, check_name"
        checks = run_sql(f"from ({select_kept(history, table, [found])}) order by {order}").rows()
    return visit.render(
        "event.html",
        event=found,
        sha256=history.sha256_at(number),
        checks=checks,
        page=page_of(list(enumerate(history.sources_of(number), 1)), visit.page),
        retracted_by=history.retracted_by.get(number),
        releases=history.releases.get(number, []),
        dealt_with=_dealt_with(visit),
        later=[each for each in history.runs.get(found.operating_day, ()) if each.number > number]
        if isinstance(found, Run)
        else [],
    )


@router.get("/{number}/sources/{position}")
def source(
    visit: Visiting,
    number: int,
    position: int,
    lines: Annotated[str | None, Query(pattern=_RANGES)] = None,
    page: PageNumber = 1,
) -> Response:
    sources = visit.history.sources_of(number)
    if not 1 <= position <= len(sources):
        raise HTTPException(404, f"Event {number} has no input file {position}.")
    cited: set[int] = set()
    for first, _, last in (each.partition("-") for each in (lines or "").split(",") if each):
        cited.update(range(int(first), int(last or first) + 1)[: _MAX_LINES - len(cited)])
    around = range(-_CONTEXT_LINES, _CONTEXT_LINES + 1)
    wanted = {line + step for line in cited for step in around} or range(
        (page - 1) * PAGE_SIZE + 1, page * PAGE_SIZE + 1
    )
    given = sources[position - 1].description
    found = read_lines(visit.history, visit.store, sources[position - 1], wanted)
    if found and min(cited, default=0) > found.last_line:
        raise HTTPException(404, f"The file ends at line {found.last_line}.")
    return visit.render(
        "source.html",
        number=number,
        position=position,
        source=sources[position - 1],
        found=found,
        description=given and Description.model_validate(given).as_toml(None),
        cited=cited,
        is_cut=len(cited) == _MAX_LINES,
        page=page_of(range(found.last_line if found else 0), page),
        retracted_by=visit.history.retracted_by.get(number),
    )


@router.get("/{number}/files/{sha256}")
def file(visit: Visiting, number: int, sha256: str) -> Response:
    for kept, name in _event(visit, number).named_files:
        if kept.sha256 == sha256:
            return download(visit.history.content_of(kept), name)
    raise HTTPException(404, f"Event {number} lists no such file.")


def _dealt_with(visit: Visit) -> dict[int, str]:
    """What has become of each refused file that is no longer open, by its event."""
    still_open = {refusal.number for refusal, _ in visit.history.open_refusals}
    released = visit.history.releases.items()
    return {
        number: "corrected" if each[-1].ingest else "dismissed" for number, each in released if number not in still_open
    }


def _event(visit: Visit, number: int) -> Event:
    if not 1 <= number <= visit.history.head:
        raise HTTPException(404, f"There is no event {number}; the last is {visit.history.head}.")
    return visit.history.event(number)


@dataclass(frozen=True)
class SourceLines:
    """A line of a text file is one cell, as it was written. A row of any other format has a cell for each column."""

    rows: dict[int, list[str]]
    header_line: int
    last_line: int


def read_lines(history: History, store: Store, source: Source, wanted: Collection[int]) -> SourceLines | None:
    """With the header. Returns None if today's reader cannot open the file."""
    if not (table := _table_of(history, store, source)):
        return None
    numbers = sorted({table.header_line, *wanted})
    if text := table.content:
        breaks = np.flatnonzero(np.frombuffer(text.removesuffix(b"\n"), np.uint8) == ord("\n"))
        ends = np.concatenate([[-1], breaks, [len(text.removesuffix(b"\n"))]])
        rows = {
            at: [text[ends[at - 1] + 1 : ends[at]].decode(errors="replace")] for at in numbers if 0 < at < len(ends)
        }
        return SourceLines(rows, table.header_line, len(ends) - 1)
    rows = {table.header_line: table.header}
    for position in np.flatnonzero(np.isin(table.lines, list(wanted))).tolist():
        rows[int(table.lines[position])] = [str(column[position].as_py()) for column in table.columns]
    return SourceLines(rows, table.header_line, int(table.lines.max(initial=table.header_line)))


def _table_of(history: History, store: Store, source: Source) -> TextTable | None:
    content, encoding = history.content_of(source), source.read_with.get("encoding")
    unpacker = Unpacker(store.reading_options(encoding=str(encoding) if encoding else None))
    place = Place(source.name, PurePath(source.name).name if not source.part_sha256 else "archive", ())
    try:
        for part in unpacker.parts(place, content, source.sha256):
            is_same = (source.part_sha256 or source.sha256) in (part.sha256, part.packed)
            if is_same and (not part.feed or part.feed.name == source.feed):
                return part.read()
    except RefusedInputError:
        pass
    return None
