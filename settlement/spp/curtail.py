"""Works out how far each resource is curtailed to relieve a flowgate, and writes its notice."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import pyarrow as pa

from settlement.common.commands import Asked, Results, command, shows
from settlement.common.database import select_rows
from settlement.common.documents import file_stems
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.readers.formats.notice import HEADING, NAMESPACE, OF_RESOURCE, ROOT
from settlement.readers.naming import printable
from settlement.rules.calendar import DAY, HOUR, OperatingDay, day_of_period
from settlement.rules.feeds import WindowAtMost
from settlement.rules.fields import types_of
from settlement.rules.files import BUILT_IN
from settlement.spp.workbench import OUT, Workbench, as_text, feed_files, open_workbench, show_written, write_new_folder
from settlement.store.arguments import FilePath, Time, as_amount, as_time, files_at
from settlement.store.feed_rows import Span, select_in_force, select_sources
from settlement.store.settings import StorePath
from settlement.store.store import Store

_REQUEST_TYPES = types_of("event_id", "flowgate", "start_time", "end_time") | {
    "first_hour_end": "TIMESTAMPTZ",
    "relief_mw": "DECIMAL(11,3)",
    "tlr_level": "INTEGER",
}
Row = Mapping[str, Any]

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


@dataclass(frozen=True)
class Curtailment:
    """The result of `curtail`.

    `entries` are ordered lowest priority first; `levels` has one row per resource in them.
    """

    entries: pa.Table
    levels: pa.Table
    relieved_mw: Decimal
    unmet_mw: Decimal
    files: tuple[Path, ...]
    remarks: tuple[str, ...]


@command(
    "curtail",
    '--flowgate WEST --start "2013-06-12 09:00" --end "2013-06-12 10:30" --relief 15 --tlr 5 '
    "--shift-factors shift_factors.csv --out curtailment",
    flowgate=("--flowgate NAME", "The congested flowgate."),
    start=("--start TIME", "As '2013-06-12 09:00', in market time, or ISO."),
    end=("--end TIME", "The end of the window."),
    relief=("--relief MW", "The relief needed on the flowgate."),
    tlr=("--tlr LEVEL", "The TLR level. Firm entries are cut from 5 up."),
    shift_factors=("--shift-factors FILE", "With location and shift_factor."),
    out=OUT,
)
def curtail(
    *,
    flowgate: str,
    start: Time,
    end: Time,
    relief: Decimal | str,
    tlr: int | str,
    shift_factors: FilePath,
    out: FilePath,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Curtailment:
    """Works out each resource's curtailment level, and writes the instructions, schedules and XML notices.

    They go into the new folder `out`. The store is only read.
    """
    opened = Store.open(store)
    history, zone = opened.history(), opened.settings.zone
    start_time, end_time = as_time(start, zone), as_time(end, zone)
    relief_mw, (inputs, _) = as_amount(relief, "The relief", decimals=3), files_at(shift_factors, opened)
    options = opened.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    [most] = (rule.days for rule in BUILT_IN.feeds["instructions"].rules if isinstance(rule, WindowAtMost))
    if not start_time < end_time <= start_time + most * DAY:
        raise UsageError(f"The window must end after it starts, and last at most {most:,} days.")
    day = opened.operating_day(start_time.astimezone(zone).date())
    tariff = opened.tariff_on(day.date)
    if tariff.market != "eis":
        raise UsageError(
            f"Curtailment by priority is a rule of the EIS market, and {day.date} is under {tariff.rulebook}."
        )
    if not (name := printable(flowgate.strip())):
        raise UsageError("Name the flowgate.")
    hours = _covered_hours(day, start_time, end_time)
    request = (
        *(f"{name}/{start_time.astimezone(zone).isoformat(timespec='minutes')}", name, start_time, end_time),
        *(min(hours), relief_mw, _as_level(tlr)),
    )
    last_day = opened.operating_day(day_of_period(end_time, zone))
    earliest_reading = start_time - int(tariff.values["curtailment.reading_intervals"]) * BUILT_IN.terms.interval
    given = {
        "request": select_rows(_REQUEST_TYPES, [request]),
        "window_hours": select_rows({"hour_end": "TIMESTAMPTZ", "covered_intervals": "INTEGER"}, hours.items()),
        "sources": select_sources(history),
        "window_schedules": select_in_force(history, Span(history.feeds["schedules"], last_day, day.start)),
        "window_dispatch": select_in_force(history, Span(history.feeds["dispatch"], last_day, day.start)),
        "recent_telemetry": select_in_force(history, Span(history.feeds["telemetry"], day, earliest_reading)),
    }
    with open_workbench("curtailment", opened, day, inputs, options, given) as bench:
        _require_new_event(bench)
        [heading] = bench.builder.query("select *, end_time > first_hour_end as continues from request").rows()
        # Dispatchable resources are moved by market dispatch, so they are notified only if a schedule is cut.
        told = "from levels where is_schedule_cut or instruction_id is not null order by location"
        curtailed = bench.builder.query(told).rows()
        entries = bench.table("""
            select priority, location,
                coalesce(nullif(schedule_id, ''), if(schedule_id = '', 'schedule', 'unscheduled')) as entry,
                mw, shift_factor, r3(impact_mw) as impact_mw, cuts.cut_mw, remaining_mw, level_mw, spared_as
            from cuts join levels using (location, shift_factor) order by all
        """)
        [(relieved, unmet)] = bench.builder.query("from relief").fetchall()
        levels, remarks = (
            bench.table("select * exclude (is_schedule_cut) from levels order by location"),
            bench.remarks(),
        )
        files = write_new_folder(Path(out), feed_files(bench.builder, options.zone) | notices(heading, curtailed))
    return Curtailment(entries, levels, relieved, unmet, files, remarks)


@shows(curtail)
def _show_curtailment(result: Curtailment, asked: Asked) -> Results:
    unmet = result.unmet_mw.normalize()
    outcome = f"{unmet:,f} MW of the relief is NOT met" if unmet else "The relief is met"
    yield from (result.entries, *result.remarks)
    yield f"The cuts relieve {asked.flowgate} by {result.relieved_mw:,} MW. {outcome}."
    yield from show_written(result.files, asked)


def _require_new_event(bench: Workbench) -> None:
    """Refuses a curtailment that is already stored. It would replace the instructions but not the schedule cuts."""
    same_event = "system_events semi join request using (event_id) join sources using (source_id)"
    if earlier := bench.builder.query(f"select event_id, event from {same_event}").fetchall():
        event_id, event = earlier[0]
        raise UsageError(
            f"The store has the curtailment {event_id} already, from event {event}. "
            "To cut further, give a later --start.",
            action("To redo it, first", "retract", event, reason="TEXT"),
        )


def _covered_hours(day: OperatingDay, start: datetime, end: datetime) -> dict[datetime, int]:
    """For each hour, how many of its intervals the window covers."""
    first, last = (start - day.start) // BUILT_IN.terms.interval, -((day.start - end) // BUILT_IN.terms.interval)
    return Counter(day.start + (number * BUILT_IN.terms.interval // HOUR + 1) * HOUR for number in range(first, last))


def _as_level(given: int | str) -> int:
    if not (level := re.fullmatch(r"([0-6])[ab]?", str(given).strip().lower())):
        raise UsageError(f"The TLR level is from 0 to 6, such as 3 or 5a, not {given!r}.")
    return int(level[1])


def notices(request: Row, curtailed: Sequence[Row]) -> dict[str, bytes]:
    """Returns XML by file name: a notice for each instructed resource, and one for each participant with a cut."""
    instructed = {row["location"]: row for row in curtailed if row["instruction_id"]}
    files = {
        f"resources/{stem}.xml": _notice(request, [instructed[name]]) for name, stem in file_stems(instructed).items()
    }
    for participant, stem in file_stems({row["participant"] for row in curtailed}).items():
        files[f"participants/{stem}.xml"] = _notice(
            request, [row for row in curtailed if row["participant"] == participant]
        )
    return files


def _notice(request: Row, resources: Sequence[Row]) -> bytes:
    root = ElementTree.Element(ROOT, xmlns=NAMESPACE)
    summary = {"total_mw": sum(row["cut_mw"] for row in resources), "continues": str(request["continues"]).lower()}
    heading = "event_id flowgate tlr_level participant start_time end_time continues total_mw"
    _fill(root, HEADING, {**request, **resources[0], **summary}, heading)
    for row in resources:
        element = ElementTree.SubElement(root, "resource")
        _fill(element, OF_RESOURCE, row, "location original_mwh shift_factor level_mw cut_mw instruction_id")
    ElementTree.indent(root)
    content: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return content + b"\n"


def _fill(parent: ElementTree.Element, names: Sequence[str], row: Row, columns: str) -> None:
    for name, column in zip(names, columns.split(), strict=True):
        if row[column] is None:
            continue
        text = as_text(row[column])
        if _NOT_XML.search(text):
            raise UsageError(f"{text!r} has a control character, which an XML notice cannot hold.")
        ElementTree.SubElement(parent, name).text = text
