"""Keeps the log's record of a store's terms and feeds in step with its rules."""

from settlement.common.errors import UsageError
from settlement.rules.files import BUILT_IN, RuleFiles
from settlement.store.events import Declarations, Ingest
from settlement.store.history import History


def new_declarations(history: History, files: RuleFiles) -> Declarations | None:
    """What the next ingest must record, if the log does not have it yet."""
    require_same_layout(history, files)
    built_in = BUILT_IN.feeds if files.terms.includes else {}
    now = Declarations(terms=files.terms, feeds={n: feed for n, feed in files.feeds.items() if feed != built_in.get(n)})
    return None if now == (history.declared or Declarations(terms=BUILT_IN.terms)) else now


def require_same_layout(history: History, files: RuleFiles) -> None:
    """Refuses rules under which the stored rows would be read as something else, or not be found."""
    if not (files.own or history.declared) or not history.of_kind(Ingest):
        return
    for name in ("includes", "interval_minutes", "line_minutes", "currency_symbol"):
        if (was := getattr(history.terms, name)) != (now := getattr(files.terms, name)):
            raise UsageError(
                f"The store's rules give {name} as {now}, but its log was begun with {was}. "
                "Bring the store's rules/ back as it was, or ingest into a new store."
            )
    for name in {feed for feed, _ in history.ingested_in} & files.feeds.keys():
        stored, feed = history.feeds[name], files.feeds[name]
        kinds = (
            (each, kind) for each, kind in stored.stored_types.items() if feed.stored_types.get(each, kind) != kind
        )
        changes = [f"it as {stored.layout}"] * (stored.layout != feed.layout) + [f"{a} as {b}" for a, b in kinds]
        lacking = (each for each in feed.columns if each.required and each.name not in stored.column_names)
        if changes := changes + [f"no {each.name}, which is now required" for each in lacking]:
            raise UsageError(
                f"The declaration of {name} does not fit the log, which has {changes[0]}. "
                "Set it back, give the feed another name, or retract its ingests."
            )
