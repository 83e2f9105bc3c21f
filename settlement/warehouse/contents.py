"""What the views read: a query per table macro of `stored`, naming exactly the files of one state of the log."""

from settlement.database import read_parquet, select_nothing, select_rows
from settlement.feeds.declaration import Feed
from settlement.feeds.fields import types_of
from settlement.feeds.registry import FEEDS
from settlement.log.events import Ingest, Run
from settlement.log.feed_rows import select_sources
from settlement.log.history import History
from settlement.log.tables import tables

_RUN_FIELDS = (
    *("run_id", "operating_day", "outcome", "version", "stage", "as_of", "parameters", "sql_sha256"),
    *("package_version", "failed_checks", "accepted_checks", "reason", "recorded_at", "recorded_by"),
)


def stored_queries(history: History) -> dict[str, str]:
    runs = history.of_kind(Run)
    latest = [run for day in history.runs if (run := history.latest_version(day))]
    queries = {name: _select_feed(history, feed) for name, feed in FEEDS.items()}
    for name, table in tables().items():
        if table.is_determinant or name == "charges":
            queries[f"latest_{name}"] = table.select_kept(history, latest)
        if not table.is_determinant:
            queries[name] = table.select_kept(history, runs)
    return queries | {
        "events": _select_events(history),
        "sources": select_sources(history, history.of_kind(Ingest)),
        "runs": _select_runs(runs, {run.number for run in latest}),
    }


def _select_feed(history: History, feed: Feed) -> str:
    by_day = history.feed_files.get(feed.name, {})
    if paths := [history.path_of(file) for files in by_day.values() for _, file in files]:
        return f"select * from {read_parquet(paths, by_day=feed.is_stored_by_day)}"
    return select_nothing(feed.stored_types | types_of("operating_day"))


def _select_events(history: History) -> str:
    return select_rows(
        types_of("event", "kind", "recorded_at", "recorded_by", "summary", "sha256"),
        (
            (event.number, event.kind, event.recorded_at, event.recorded_by, event.summary, sha256)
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
