"""The warehouse's views, and the table macros behind them that name the files of one state of the log."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from graphlib import TopologicalSorter

from settlement.common.database import connect, literal
from settlement.common.parsing import parse
from settlement.rules.assembly import built_in_views, declared_charges, declared_tables, monthly_tables
from settlement.rules.charges import select_charge_types
from settlement.rules.feeds import Feed
from settlement.rules.fields import Field, fields, select_records
from settlement.rules.files import BUILT_IN, monthly
from settlement.rules.rulebook import Rulebook
from settlement.rules.tables import Table, merged_tables
from settlement.store.events import BaseEvent, Refusal, Run
from settlement.store.feed_rows import in_force, in_span, select_sources
from settlement.store.history import History
from settlement.store.rulebooks import rulebooks_of
from settlement.store.stored import FileSet, columns_of, select_files, select_indexed, select_table

_RUN_COLUMNS = """event run_id operating_day month outcome version stage as_of parameters sql_sha256
    package_version failed_checks accepted_checks reason recorded_at recorded_by rulebook is_latest"""
_DISPUTE_COLUMNS = """dispute_id operating_day month version participant location ground start_time end_time note
    recorded_at recorded_by state decision_note decided_at decided_by charge_type claimed_amount attachments
    granted_start granted_end"""
# The index writes a month as 2014-07. In the warehouse it has a `month` in place of an `operating_day`.
_LATEST_DAYS = "select event from latest_versions where length(operating_day) > 7"
_LATEST_MONTHS = "select event from latest_versions where length(operating_day) = 7"
_RUNS = """(
    select event, outcome, version, stage, as_of, parameter_set, sql_sha256, package_version, failed_checks,
        accepted_checks, reason, rulebook,
        iif(length(operating_day) > 7, operating_day, null) as operating_day,
        iif(length(operating_day) = 7, operating_day || '-01', null) as month
    from runs
)"""
_INVOICE_COLUMNS = "invoice_number participant invoice_date due_date total event documents cancels cancelled_by"
_INVOICES = """invoices left join (
    select cancels as invoice_number, invoice_number as cancelled_by from invoices where cancels is not null
) using (invoice_number)"""


@dataclass(frozen=True)
class View:
    name: str
    about: str
    sql: str
    meanings: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, Field] = field(default_factory=dict)

    def comment_on(self, column: str, currency_symbol: str = "$") -> str:
        if column == "reference" and self.name.startswith("monthly_"):  # The field of that name is an offer's.
            return "What the line is for: a reservation, a location or a zone (text)"
        known = self.columns.get(column) or fields()[column]
        return f"{self.meanings.get(column, known.about)} ({known.unit.replace('$', currency_symbol)})"


def views(tables: Mapping[str, Table], history: History) -> tuple[View, ...]:
    """In an order in which each comes after those that it reads. A store's own table never hides one of the others."""
    written = built_in_views("warehouse", history.terms)
    of_feeds = [view for feed in history.feeds.values() for view in _feed_views(feed, is_hidden=feed.name in written)]
    taken = {*written, *(view.name for view in of_feeds)}
    determinants = [
        View(name, table.about or name, _select_latest(name, table.is_monthly), columns=table.columns)
        for name, table in tables.items()
        if table.section == "determinants" and name not in taken
    ]
    with connect() as connection:
        reads = {name: sorted(written.keys() & parse(sql, connection).tables) for name, sql in written.items()}
    own = [View(name, _header(written[name]), written[name]) for name in TopologicalSorter(reads).static_order()]
    return (*determinants, *of_feeds, *own)


def _select_latest(table: str, is_monthly: bool) -> str:
    if is_monthly:
        month = "date_trunc('month', operating_day)::date as month"
        return f"select {month}, * exclude (operating_day, run_id) from stored.latest_{table}()"
    return f"select * exclude (run_id) from stored.latest_{table}()"


def macros(history: History, zone: str) -> dict[str, str]:
    """The statements that make the analyst's table macros, by the macro's name."""
    statements = [*BUILT_IN.models_in("warehouse/macros")["as_of"].split(";"), _input_changes(history, zone)]
    return {re.findall(r"create macro (\w+)", each)[0]: each for each in statements}


def _input_changes(history: History, zone: str) -> str:
    """One row per version and key of a feed whose values are not those that the version before it read.

    Its own names begin with an underscore, so that no column of a store's own feed has one of them.
    """
    start, end = (f"timezone({literal(zone)}, (_day + {days})::timestamp)" for days in (0, 1))
    selects = []
    for feed in (each for each in history.feeds.values() if each.name not in BUILT_IN.account_feeds):
        key, values = _as_text(feed.key), _as_text([name for name in feed.column_names if name not in feed.key])
        own_days = "where operating_day between _first::date and _last::date" * feed.is_stored_by_day
        is_read = "true" if feed.time == "none" else in_span(feed, "_day", start, end)
        rows = f"(from {feed.name}_history {own_days}) join sides on {is_read}"
        selects.append(f"""
            select _day, _version, _is_later, {literal(feed.name)} as feed, {key} as row_key, {values} as row_values,
                event, file, line
            from ({in_force(feed, rows, "_day", "_version", "_is_later", as_of="_as_of")})
        """)
    return f"""
        create macro input_changes(_first, _last) as table
        with sides as (
            select operating_day as _day, later.version as _version, unnest([false, true]) as _is_later,
                unnest([earlier.as_of, later.as_of]) as _as_of
            from runs as later join runs as earlier using (operating_day)
            where later.version = earlier.version + 1 and operating_day between _first::date and _last::date
        )
        select _day as operating_day, _version as version, feed, row_key,
            string_agg(row_values, '; ' order by row_values) filter (not _is_later) as earlier_values,
            string_agg(row_values, '; ' order by row_values) filter (_is_later) as later_values,
            min(event) filter (_is_later) as event, min(file) filter (_is_later) as file,
            min(line) filter (_is_later) as line
        from ({" union all ".join(selects)})
        group by _day, _version, feed, row_key
        having earlier_values is distinct from later_values
    """


def _as_text(columns: Sequence[str]) -> str:
    pairs = (f"'{name}=' || {name}::text" for name in columns)
    return f"concat_ws(', ', {', '.join(pairs) or 'null'})"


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
    rulebooks = _rulebooks_in_force(history)
    return merged_tables(
        _built_in_tables(history.terms.includes), *(rulebook.tables for rulebook in reversed(rulebooks))
    )


@cache
def _built_in_tables(includes: tuple[str, ...]) -> dict[str, Table]:
    if not includes:
        return BUILT_IN.tables_in(())
    of_days = (declared_tables(BUILT_IN, charges) for charges in declared_charges(BUILT_IN).values())
    return merged_tables(*of_days, monthly_tables(BUILT_IN, monthly(BUILT_IN.daily_folders)))


def _rulebooks_in_force(history: History) -> list[Rulebook]:
    query = "select max(event) from latest_versions group by sql_sha256 order by min(operating_day)"
    return rulebooks_of(history, history.events(Run, query))


def stored_queries(history: History, tables: Mapping[str, Table]) -> dict[str, str]:
    charges = declared_charges(BUILT_IN) if history.terms.includes else {}
    for rulebook in _rulebooks_in_force(history):
        charges[rulebook.market] = rulebook.charges | charges.get(rulebook.market, {})
    fed = _files_by_table(history, "select event from events where kind = 'ingest'")
    queries = {
        name: select_files(history, fed[name].whole, feed.stored_types, feed.defaults, by_day=feed.is_stored_by_day)
        for name, feed in history.feeds.items()
    }
    latest, of_months = _files_by_table(history, _LATEST_DAYS), _files_by_table(history, _LATEST_MONTHS)
    of_every_version = [
        name for name, each in tables.items() if each.section != "determinants" and name != "day_profiles"
    ]
    ever = _files_by_table(history, "select event from events where kind != 'ingest'", of_every_version)
    for name, table in tables.items():
        if table.section == "determinants" or name == "charges":
            queries[f"latest_{name}"] = select_table(history, table, (of_months if table.is_monthly else latest)[name])
    queries["latest_monthly_charges"] = select_table(history, tables["charges"], of_months["charges"])
    queries |= {name: select_table(history, tables[name], ever[name]) for name in of_every_version}
    return queries | {
        "charge_types": select_charge_types(charges),
        "events": select_indexed(history, "event kind recorded_at recorded_by summary sha256 run_id", "events"),
        "sources": select_sources(history),
        "runs": _select_runs(history),
        "versions": select_indexed(history, "run_id version month", f"{_RUNS} join events using (event) where version"),
        "refusals": select_records("event file is_open held_days problems kept_as", _refusals(history)),
        "disputes": f"""
            select * replace (case when month is null then operating_day end as operating_day)
            from ({select_records(_DISPUTE_COLUMNS, _disputes(history))})
        """,
        "invoices": select_indexed(history, _INVOICE_COLUMNS, _INVOICES),
    }


def _files_by_table(history: History, events: str, only: Sequence[str] = ()) -> Mapping[str, FileSet]:
    """The files of the events that a query selects."""
    layouts = {layout: (name, columns) for layout, name, columns in history.rows("select * from layouts")}
    wanted = ", ".join(str(layout) for layout, (name, _) in layouts.items() if name in only or not only)
    query = f"""
        select layout, base_layout, group_concat(path, '|'), group_concat(base_path, '|') from files
        where event in ({events}) and layout in ({wanted}) group by layout, base_layout
    """
    found = defaultdict[str, FileSet](FileSet)
    for layout, base_layout, paths, base_paths in history.rows(query):
        name, columns = layouts[layout]
        (found[name].patches if base_layout else found[name].whole)[columns_of(name, columns)] += paths.split("|")
        if base_layout:
            found[name].whole[columns_of(*layouts[base_layout])] += base_paths.split("|")
    return found


def _select_runs(history: History) -> str:
    """Years of runs share a few sets of parameters, so those are written once and joined."""
    runs = select_indexed(
        history,
        _RUN_COLUMNS.replace("parameters", "parameter_set"),
        f"(select *, event in (select event from latest_versions) as is_latest from {_RUNS}) join events using (event)",
        parameter_set="BIGINT",
    )
    sets = select_indexed(history, "parameter_set parameters", "parameter_sets", parameter_set="BIGINT")
    return f"select {', '.join(_RUN_COLUMNS.split())} from ({runs}) join ({sets}) using (parameter_set) order by event"


def _record(event: BaseEvent, **more: object) -> dict[str, object]:
    return {"event": event.number, **vars(event), **more}


def _refusals(history: History) -> Iterator[dict[str, object]]:
    held = {refusal.number: sorted(days) for refusal, days in history.open_refusals}
    for each in history.of_kind(Refusal):
        kept_as, days = each.file and each.file.path_in_store, held.get(each.number)
        yield _record(each, file=each.name, is_open=days is not None, held_days=days or [], kept_as=kept_as)


def _disputes(history: History) -> Iterator[dict[str, object]]:
    for each in history.disputes.values():
        yield _record(each, attachments=[file.path_in_store for file in each.attachments], **history.ruling_on(each))
