"""What a later result of a day read differently from an earlier one, as causes in the order in which they apply."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import PurePath
from typing import Literal

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.runs.basis import Basis, Difference
from settlement.store.changes import Watch, select_changes
from settlement.store.events import Ingest, Retraction
from settlement.store.feed_rows import Span, select_stored
from settlement.store.history import History

MAX_CAUSES = 20
_FILES_NAMED = 5

# The location, price node and hour of input rows that changed, each None where the rows have none, and whether they
# are standing data.
Corrected = tuple[str | None, str | None, datetime | None, bool]
_OF_THE_MARKET = frozenset[Corrected]([(None, None, None, False)])


@dataclass(frozen=True)
class Cause:
    """`event` is the last one that it covers. Rules and parameters have none. It is made up of `count` causes."""

    kind: Literal["rules", "parameters", "dispute", "data"]
    label: str
    event: int | None = None
    dispute_id: str | None = None
    corrected: frozenset[Corrected] = frozenset()
    count: int = 1

    def __add__(self, later: "Cause") -> "Cause":
        """Causes that are applied together."""
        label, corrected = f"{self.label}; {later.label}", self.corrected | later.corrected
        return Cause(self.kind, label, later.event or self.event, self.dispute_id, corrected, self.count + later.count)


def ignoring_undone_events(history: History, day: date, since: int) -> History:
    """Sets aside each later ingest or grant that was undone before any version read it, since it moved no bill."""
    pairs = [*history.retracted_by.items()]
    for made in history.decisions_on.values():
        pairs += [(made[at - 1].number, each.number) for at, each in enumerate(made) if each.outcome == "reversed"]
    read = [run.as_of for run in history.versions(day)]
    undone = (pair for pair in pairs if pair[0] > since and not any(pair[0] <= as_of < pair[1] for as_of in read))
    return replace(history, set_aside=frozenset(number for pair in undone for number in pair))


def find_causes(difference: Difference) -> list[Cause]:
    """Rules, parameters, and then decisions and ingests in the order of the log.

    Each cause costs a computation of the day, so past the first MAX_CAUSES each series of ingests is one cause.
    """
    causes, changed = [], dict(difference.parameters)
    if rulebooks := changed.pop("rulebook", None):
        causes.append(Cause("rules", "rules: {} to {}".format(*rulebooks)))
    elif difference.has_other_rules:
        causes.append(Cause("rules", "rules"))
    if changed:
        causes.append(
            Cause("parameters", f"parameters: {', '.join(f'{name} {a} to {b}' for name, (a, b) in changed.items())}")
        )
    logged = [
        Cause("dispute", f"dispute {each.dispute_id} {each.outcome}", each.number, each.dispute_id)
        for each in difference.decisions
    ]
    logged += [
        Cause("data", f"version {run.version} of {run.operating_day}", run.number, corrected=_OF_THE_MARKET)
        for run in difference.months
    ]
    logged += _ingests(difference.history, difference.watches)
    causes += sorted(logged, key=lambda cause: cause.event or 0)
    rest: list[Cause] = []
    for cause in causes[MAX_CAUSES:]:
        rest.append(rest.pop() + cause if rest and rest[-1].kind == cause.kind == "data" else cause)
    return [*causes[:MAX_CAUSES], *rest]


def parameters_kept(earlier: Basis, later: Basis) -> dict[str, str]:
    """The earlier values under the later rules. A parameter that is new comes with its rule."""
    return {
        name: value if name == "rulebook" else earlier.parameters.get(name, value)
        for name, value in later.parameters.items()
    }


def _ingests(history: History, watches: list[Watch]) -> Iterator[Cause]:
    """Each ingest or retraction that changed a row which the day reads."""
    suspects: dict[int, list[Span]] = {}
    for watch in watches:
        ingests = {event.number for event, _ in watch.span.files(history)} - history.set_aside
        for number in {*ingests, *(history.retracted_by.get(each, 0) for each in ingests)}:
            if number > watch.since:
                suspects.setdefault(number, []).append(watch.span)
    for number, spans in suspects.items():
        then, event = history.until(number), history.event(number)
        rows = [row for span in spans for row in _changed_rows(then, Watch(span, number - 1))]
        if rows and isinstance(event, Ingest | Retraction):
            files = {file for *_, names in rows for file in names}
            label = _label_of_ingest(history, event, files)
            yield Cause("data", label, number, corrected=frozenset(row[:4] for row in rows))


def _changed_rows(
    history: History, watch: Watch
) -> list[tuple[str | None, str | None, datetime | None, bool, list[str]]]:
    """Each location, node and hour, with the files of this event or of the ingest that it retracts."""
    feed, changes = watch.span.feed, f"({select_changes(history, [watch])})"
    location, hour_end = "location" if "location" in feed.column_names else "null", "null"
    if watch.span.day.is_month:  # Its lines are by reference, such as a reservation or a zone.
        location = f"{feed.key[0]}::text" if feed.key[0] != feed.period_column else "null"
    elif location == "null" and (anchors := watch.span.anchors):  # A commitment's offer is its resource's data.
        stored = select_stored(history, anchors.feed, (file for _, file in anchors.files(history)))
        key = ", ".join(feed.key)
        location, changes = "location", f"{changes} left join (select {key}, location from ({stored})) using ({key})"
    node = "node" if feed.key[0] == "node" else "null"
    if feed.period_column:
        line = f"to_seconds({watch.span.day.line.seconds})"
        hour_end = (
            f"time_bucket({line}, {feed.period_column} - interval 1 second, {literal(watch.span.day.start)}) + {line}"
        )
    files = f"coalesce(list(distinct file) filter ({history.head} in (event, retracted_by)), [])"
    corrected = f"{location}, {node}, {hour_end}, {feed.time == 'standing'}"
    return run_sql(f"select {corrected}, {files} from {changes} group by all").fetchall()


def _label_of_ingest(history: History, event: Ingest | Retraction, files: set[str]) -> str:
    ingest = history.event(event.ingest) if isinstance(event, Retraction) else event
    assert isinstance(ingest, Ingest)
    # A file that only withdraws rows has none of its own in force.
    names = sorted({PurePath(name).name for name in files or (source.name for source in ingest.sources)})
    more = f" and {len(names) - _FILES_NAMED} more files" if len(names) > _FILES_NAMED else ""
    what = "ingest" if ingest is event else f"retraction of event {ingest.number}"
    return f"{what}, event {event.number}: {', '.join(names[:_FILES_NAMED])}{more}"
