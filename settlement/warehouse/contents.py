"""What the views read: a query per table macro of `stored`, naming exactly the files of one state of the log."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from settlement.database import select_rows
from settlement.engine.assembly import declared_charges, declared_tables
from settlement.engine.charges import select_charge_types
from settlement.engine.recorded import rulebooks_of
from settlement.log.events import DataFile, Dispute, GatedEvent, Ingest, Invoicing, Refusal, Run
from settlement.log.feed_rows import select_sources
from settlement.log.history import History
from settlement.log.stored import select_files, select_table
from settlement.market.feeds import Feed
from settlement.market.fields import types_of
from settlement.market.files import BUILT_IN
from settlement.market.tables import Table, merged_tables

_RUN_FIELDS = (
    *("run_id", "operating_day", "outcome", "version", "stage", "as_of", "parameters", "sql_sha256"),
    *("package_version", "failed_checks", "accepted_checks", "reason", "recorded_at", "recorded_by"),
)
_DISPUTE_FIELDS = (
    *("dispute_id", "operating_day", "version", "participant", "location", "ground", "start_time", "end_time"),
    *("note", "recorded_at", "recorded_by"),
)


def warehouse_tables(history: History) -> dict[str, Table]:
    """The release's own, and whatever else the versions in force have kept."""
    rulebooks = rulebooks_of(history, _latest_versions(history))
    return merged_tables(
        _built_in_tables(history.terms.includes), *(rulebook.tables for rulebook in reversed(rulebooks))
    )


@cache
def _built_in_tables(includes: tuple[str, ...]) -> dict[str, Table]:
    if not includes:
        return BUILT_IN.tables_in(())
    return merged_tables(*(declared_tables(BUILT_IN, charges) for charges in declared_charges(BUILT_IN).values()))


def _latest_versions(history: History) -> list[Run]:
    return [run for day in history.runs if (run := history.latest_version(day))]


def stored_queries(history: History, tables: Mapping[str, Table]) -> dict[str, str]:
    runs, latest = history.of_kind(Run), _latest_versions(history)
    charges = declared_charges(BUILT_IN) if history.terms.includes else {}
    for rulebook in rulebooks_of(history, latest):
        charges[rulebook.market] = rulebook.charges | charges.get(rulebook.market, {})
    queries = {name: _select_feed(history, feed) for name, feed in history.feeds.items()}
    in_force, ever = _by_table(latest), _by_table(history.of_kind(GatedEvent))
    for name, table in tables.items():
        if table.section == "determinants" or name == "charges":
            queries[f"latest_{name}"] = select_table(history, table, in_force[name])
        if table.section != "determinants":
            queries[name] = select_table(history, table, ever[name])
    versions = ((run.run_id, run.version) for run in runs if run.version)
    return queries | {
        "charge_types": select_charge_types(charges),
        "events": _select_events(history),
        "sources": select_sources(history, history.of_kind(Ingest)),
        "runs": _select_runs(runs, {run.number for run in latest}),
        "versions": select_rows(types_of("run_id", "version"), versions),
        "refusals": _select_refusals(history),
        "disputes": _select_disputes(history),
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


def _select_events(history: History) -> str:
    return select_rows(
        types_of("event", "kind", "recorded_at", "recorded_by", "summary", "sha256", "run_id"),
        (
            (
                event.number,
                event.kind,
                event.recorded_at,
                event.recorded_by,
                event.summary,
                sha256,
                getattr(event, "run_id", None),
            )
            for event, sha256 in zip(history.events, history.hashes, strict=True)
        ),
    )


def _select_runs(runs: list[Run], latest: set[int]) -> str:
    return select_rows(
        types_of("event", *_RUN_FIELDS, "rulebook", "is_latest"),
        (
            (
                run.number,
                *(getattr(run, name) for name in _RUN_FIELDS),
                run.parameters["rulebook"],
                run.number in latest,
            )
            for run in runs
        ),
    )


def _select_refusals(history: History) -> str:
    held = {refusal.number: sorted(days) for refusal, days in history.open_refusals}
    return select_rows(
        types_of("event", "file", "is_open", "held_days", "problems", "kept_as"),
        (
            (
                *(each.number, each.name, each.number in held, held.get(each.number, []), each.problems),
                each.file and each.file.path_in_store,
            )
            for each in history.of_kind(Refusal)
        ),
    )


def _select_disputes(history: History) -> str:
    def row(dispute: Dispute) -> Iterator[object]:
        yield from (getattr(dispute, name) for name in _DISPUTE_FIELDS)
        decision = history.decisions.get(dispute.dispute_id)
        yield decision.outcome if decision else "open"
        yield from (decision and getattr(decision, name) for name in ("note", "recorded_at", "recorded_by"))
        yield from (dispute.charge_type, dispute.claimed_amount, [each.path_in_store for each in dispute.attachments])
        is_granted = decision and decision.outcome == "granted"
        for name in ("start_time", "end_time"):
            yield getattr(decision, name) or getattr(dispute, name) if is_granted else None

    decided = ("state", "decision_note", "decided_at", "decided_by")
    later = ("charge_type", "claimed_amount", "attachments", "granted_start", "granted_end")
    return select_rows(
        types_of(*_DISPUTE_FIELDS, *decided, *later), ([*row(each)] for each in history.disputes.values())
    )


def select_invoices(batches: list[Invoicing]) -> str:
    return select_rows(
        types_of("invoice_number", "participant", "invoice_date", "due_date", "total", "event", "documents"),
        (
            (
                *(
                    invoice.invoice_number,
                    invoice.participant,
                    batch.invoice_date,
                    invoice.due_date or batch.due_date,
                    invoice.total,
                ),
                batch.number,
                [(batch.folder / document.name).as_posix() for document in invoice.documents],
            )
            for batch in batches
            for invoice in batch.invoices
        ),
    )
