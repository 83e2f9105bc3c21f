"""The warehouse's views, and the table macros behind them that name the files of one state of the log."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter

from settlement.common.database import connect
from settlement.common.parsing import parse
from settlement.rules.assembly import built_in_views, declared_charges, declared_tables
from settlement.rules.charges import select_charge_types
from settlement.rules.feeds import Feed
from settlement.rules.fields import Field, fields, select_records
from settlement.rules.files import BUILT_IN
from settlement.rules.tables import Table, merged_tables
from settlement.store.events import BaseEvent, DataFile, GatedEvent, Ingest, Invoicing, Refusal, Run
from settlement.store.feed_rows import in_force, select_sources
from settlement.store.history import History
from settlement.store.rulebooks import rulebooks_of
from settlement.store.stored import select_files, select_table

_RUN_COLUMNS = """event run_id operating_day outcome version stage as_of parameters sql_sha256 package_version
    failed_checks accepted_checks reason recorded_at recorded_by rulebook is_latest"""
_DISPUTE_COLUMNS = """dispute_id operating_day version participant location ground start_time end_time note recorded_at
    recorded_by state decision_note decided_at decided_by charge_type claimed_amount attachments granted_start
    granted_end"""


@dataclass(frozen=True)
class View:
    name: str
    about: str
    sql: str
    meanings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Field] = field(default_factory=dict)

    def comment_on(self, column: str, currency_symbol: str = "$") -> str:
        known = self.columns.get(column) or fields()[column]
        return f"{self.meanings.get(column, known.about)} ({known.unit.replace('$', currency_symbol)})"


def views(tables: Mapping[str, Table], history: History) -> tuple[View, ...]:
    """In an order in which each comes after those that it reads. A store's own table never hides one of the others."""
    written = built_in_views("warehouse", history.terms)
    of_feeds = [view for feed in history.feeds.values() for view in _feed_views(feed, is_hidden=feed.name in written)]
    taken = {*written, *(view.name for view in of_feeds)}
    determinants = [
        View(name, table.about or name, f"select * exclude (run_id) from stored.latest_{name}()", columns=table.columns)
        for name, table in tables.items()
        if table.section == "determinants" and name not in taken
    ]
    with connect() as connection:
        reads = {name: sorted(written.keys() & parse(sql, connection).tables) for name, sql in written.items()}
    own = [View(name, _header(written[name]), written[name]) for name in TopologicalSorter(reads).static_order()]
    return (*determinants, *of_feeds, *own)


def _header(sql: str) -> str:
    comment = re.match(r"(--.*\n)*", sql)
    return " ".join(comment[0].replace("--", "").split()) if comment else ""


def _feed_views(feed: Feed, *, is_hidden: bool) -> Iterator[View]:
    """Where a written view has the feed's name, the rows in force are in `ingested_<feed>`."""
    day = ("operating_day",) if feed.is_stored_by_day else ()
    columns = ", ".join((*day, *feed.column_names))
    received = f"stored.{feed.name}() join stored.sources() using (source_id)"
    meanings = {column.name: column.about for column in feed.columns}
    own = {column.name: column.field for column in feed.columns}
    yield View(
        f"ingested_{feed.name}" if is_hidden else feed.name,
        f"{feed.about} The rows in force, after corrections.",
        f"select {columns}, event, file, line, last_line from ({in_force(feed, received, *day)})",
        meanings,
        own,
    )
    yield View(
        f"{feed.name}_history",
        f"Every row of {feed.name} ever received.",
        f"select {columns}, deleted, event, file, line, precedence, retracted_by, last_line from {received}",
        meanings,
        own,
    )


def warehouse_tables(history: History) -> dict[str, Table]:
    """The release's own, and whatever else the versions in force have kept."""
    rulebooks = rulebooks_of(history, latest_versions(history))
    return merged_tables(
        _built_in_tables(history.terms.includes), *(rulebook.tables for rulebook in reversed(rulebooks))
    )


@cache
def _built_in_tables(includes: tuple[str, ...]) -> dict[str, Table]:
    if not includes:
        return BUILT_IN.tables_in(())
    return merged_tables(*(declared_tables(BUILT_IN, charges) for charges in declared_charges(BUILT_IN).values()))


def latest_versions(history: History) -> list[Run]:
    return [run for day in history.runs if (run := history.latest_version(day))]


def stored_queries(history: History, tables: Mapping[str, Table]) -> dict[str, str]:
    runs, latest = history.of_kind(Run), latest_versions(history)
    charges = declared_charges(BUILT_IN) if history.terms.includes else {}
    for rulebook in rulebooks_of(history, latest):
        charges[rulebook.market] = rulebook.charges | charges.get(rulebook.market, {})
    queries = {name: _select_feed(history, feed) for name, feed in history.feeds.items()}
    in_force, ever = _by_table(latest), _by_table(history.of_kind(GatedEvent))
    for name, table in tables.items():
        if table.section == "determinants" or name == "charges":
            queries[f"latest_{name}"] = select_table(history, table, in_force[name])
        if table.section != "determinants" and name != "day_profiles":
            queries[name] = select_table(history, table, ever[name])
    events = (_record(each, sha256=history.hashes[each.number - 1], summary=each.summary) for each in history.events)
    shown = {run.number for run in latest}
    described = [_record(run, rulebook=run.parameters["rulebook"], is_latest=run.number in shown) for run in runs]
    return queries | {
        "charge_types": select_charge_types(charges),
        "events": select_records("event kind recorded_at recorded_by summary sha256 run_id", events),
        "sources": select_sources(history, history.of_kind(Ingest)),
        "runs": select_records(_RUN_COLUMNS, described),
        "versions": select_records("run_id version", (run for run in described if run["version"])),
        "refusals": select_records("event file is_open held_days problems kept_as", _refusals(history)),
        "disputes": select_records(_DISPUTE_COLUMNS, _disputes(history)),
        "invoices": select_invoices(history.of_kind(Invoicing)),
    }


def _by_table(events: Iterable[GatedEvent]) -> dict[str, list[DataFile]]:
    files = defaultdict(list)
    for event in events:
        for file in event.files:
            files[file.table].append(file)
    return files


def _select_feed(history: History, feed: Feed) -> str:
    files = (file for of_day in history.feed_files.get(feed.name, {}).values() for _, file in of_day)
    return select_files(history, files, feed.stored_types, feed.defaults, by_day=feed.is_stored_by_day)


def _record(event: BaseEvent, **more: object) -> dict[str, object]:
    return {"event": event.number, "run_id": None, **vars(event), **more}


def _refusals(history: History) -> Iterator[dict[str, object]]:
    held = {refusal.number: sorted(days) for refusal, days in history.open_refusals}
    for each in history.of_kind(Refusal):
        kept_as, days = each.file and each.file.path_in_store, held.get(each.number)
        yield _record(each, file=each.name, is_open=days is not None, held_days=days or [], kept_as=kept_as)


def _disputes(history: History) -> Iterator[dict[str, object]]:
    for each in history.disputes.values():
        yield _record(each, attachments=[file.path_in_store for file in each.attachments], **history.ruling_on(each))


def select_invoices(batches: list[Invoicing]) -> str:
    notes = {each.cancels: each.invoice_number for batch in batches if batch.cancels for each in batch.invoices}
    invoices = (
        _record(batch, **vars(invoice), cancelled_by=notes.get(invoice.invoice_number))
        | {"due_date": invoice.due_date or batch.due_date, "documents": batch.paths_of(invoice)}
        for batch in batches
        for invoice in batch.invoices
    )
    columns = "invoice_number participant invoice_date due_date total event documents cancels cancelled_by"
    return select_records(columns, invoices)
