"""The log up to one event, and the questions that the index of its records answers."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache, cached_property
from pathlib import Path
from typing import Any, TypeVar, cast

from settlement.common import disk
from settlement.common.errors import DamagedStoreError
from settlement.common.periods import Month, days_of, in_order, period_of
from settlement.rules.feeds import Feed
from settlement.rules.files import BUILT_IN
from settlement.rules.terms import Scope, Terms
from settlement.store.events import (
    Acceptance,
    BaseEvent,
    Claim,
    Close,
    DataFile,
    Decision,
    Declarations,
    Dispute,
    Event,
    Ingest,
    Invoicing,
    KeptFile,
    Loss,
    PaymentRun,
    Proposal,
    Refusal,
    Release,
    Retraction,
    Review,
    Run,
    Source,
    Voiding,
    WriteOff,
)
from settlement.store.index import TABLES_OF_EVENTS, Index

Kind = TypeVar("Kind", bound=BaseEvent)
Key = TypeVar("Key")
Value = TypeVar("Value")

# Every query sees the index's tables only up to the history's head, and these views of them.
_VIEWS = ", ".join(
    f"{name} as not materialized ({query})"
    for name, query in {
        **{table: f"select * from main.{table} where event <= :head" for table in TABLES_OF_EVENTS},
        "retracted": "select value as event from json_each(:retracted)",
        "standing_runs": """
            select * from runs where not exists (
                select 1 from events where dismisses = runs.operating_day and events.event > runs.event
            )
        """,
        "latest_versions": """
            select * from runs
            where event in (select max(event) from standing_runs where outcome = 'published' group by operating_day)
        """,
        "standing_batches": """
            select event from events as batches
            where kind = 'invoicing' and cancels is null
                and not exists (select 1 from events where cancels = batches.event and folder is not null)
        """,
        "unbilled_runs": """
            select * from runs where outcome = 'published'
                and event not in (select run from billed_runs where event in standing_batches)
        """,
    }.items()
)


class Lookup(Mapping[Key, Value]):
    """A mapping that asks the index only for what is wanted. `find` gives something false for an absent key."""

    def __init__(self, keys: Callable[[], Sequence[Key]], find: Callable[[Key], Value | None]) -> None:
        self._keys, self._find = cache(keys), cache(find)

    def __getitem__(self, key: Key) -> Value:
        if not (found := self._find(key)):
            raise KeyError(key)
        return found

    def __iter__(self) -> Iterator[Key]:
        return iter(self._keys())

    def __len__(self) -> int:
        return len(self._keys())


@dataclass(frozen=True)
class History:
    """The log up to event `head`. Ingests and decisions in `set_aside` are treated as never having applied.

    If `folder` is a cache, `fetch` is told of each file that is wanted, and whether a good copy is there.
    Ingests and runs come every night, so ask the index for those that are wanted. `of_kind` decodes them all.
    """

    folder: Path
    index: Index = field(default_factory=Index)
    head: int = 0
    set_aside: frozenset[int] = frozenset()
    fetch: Callable[[KeptFile, bool], None] | None = field(default=None, compare=False)
    scratch: Path | None = None  # It has the files of an event that is only being tried.

    def rows(self, query: str, **values: object) -> list[Any]:
        """Runs a select on the tables of index.sql and the views above. `:name` stands for a value."""
        retracted = tuple(self.retracted_by) if " retracted" in query else ()
        return self.index.rows(f"with {_VIEWS} {query}", {"head": self.head, "retracted": retracted, **values})

    def values(self, query: str, **values: object) -> list[Any]:
        return [row[0] for row in self.rows(query, **values)]

    def events(self, kind: type[Kind], query: str, **values: object) -> list[Kind]:
        """The events whose numbers the query selects."""
        return [cast(Kind, self.index.event(number)) for number in self.values(query, **values)]

    def event(self, number: int) -> Event:
        if not 1 <= number <= self.head:
            raise IndexError(number)
        return self.index.event(number)

    def after(self, number: int) -> list[Event]:
        return [self.index.event(each) for each in range(number + 1, self.head + 1)]

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        return self.events(kind, "select event from events where kind = :name order by event", name=_name_of(kind))

    def last_of(self, kind: type[Kind]) -> Kind | None:
        query = "select event from events where kind = :name order by event desc limit 1"
        return next(iter(self.events(kind, query, name=_name_of(kind))), None)

    def of_job(self, kind: type[Kind], job: str | None) -> list[Kind]:
        query = "select event from events where kind = :name and job = :job order by event"
        return self.events(kind, query, name=_name_of(kind), job=job)

    def sha256_at(self, number: int) -> str | None:
        return self.index.sha256_at(number) if number <= self.head else None

    @cached_property
    def head_sha256(self) -> str | None:
        return self.sha256_at(self.head)

    def until(self, number: int) -> "History":
        return self if number >= self.head else replace(self, head=number)

    def with_event(self, event: Event) -> "History":
        """The log as it would be with one more event."""
        index = self.index.copy_until(self.head)
        index.add(event.model_copy(update={"number": self.head + 1}), "")
        return replace(self, index=index, head=index.head)

    @cached_property
    def first_ingest(self) -> Ingest | None:
        """It fixes the store's time zone and scope."""
        return next(
            iter(self.events(Ingest, "select event from events where kind = 'ingest' order by 1 limit 1")), None
        )

    @cached_property
    def _declaring(self) -> list[Ingest]:
        return self.events(Ingest, "select event from events where is_declaration order by event")

    @property
    def declared(self) -> Declarations | None:
        return self._declaring[-1].declared if self._declaring else None

    @property
    def scope(self) -> Scope:
        return self.first_ingest.scope if self.first_ingest else "market"

    @property
    def terms(self) -> Terms:
        return self.declared.terms if self.declared else BUILT_IN.terms

    @cached_property
    def feeds(self) -> dict[str, Feed]:
        """Each feed as it was last declared, including any that the store has since dropped."""
        declared = [event.declared for event in self._declaring if event.declared]
        ever = {name: feed for each in declared for name, feed in each.feeds.items()}
        built_in = BUILT_IN.feeds if self.terms.includes else {}
        return built_in | {name: ever[name] for name in ever if name not in built_in or name in declared[-1].feeds}

    def with_only_declarations(self) -> "History":
        """A log of the same market and feeds, with no rows and no runs."""
        history = History(Path())
        for each in self._declaring:
            history = history.with_event(each.model_copy(update={"sources": (), "files": ()}))
        return history

    def path_of(self, file: KeptFile) -> Path:
        return self.folder / file.path

    @property
    def readable_folders(self) -> list[Path]:
        """What SQL needs access to, to read the log's tables."""
        return [self.folder, *filter(None, [self.scratch])]

    def full_paths(self, paths: Iterable[str]) -> list[str]:
        """As strings, which are much faster to build than Path objects for years of files."""
        folder = str(self.folder)
        return [path if path.startswith("/") else f"{folder}/{path}" for path in paths]

    def fault_in(self, file: KeptFile) -> str | None:
        fault = self._fault_in_folder(file)
        if self.fetch:
            self.fetch(file, fault is None)
            fault = fault and self._fault_in_folder(file)
        return fault

    def _fault_in_folder(self, file: KeptFile) -> str | None:
        try:
            is_intact = disk.sha256_of(self.path_of(file)) == (file.packed_sha256 or file.sha256)
            return None if is_intact else "has been changed"
        except FileNotFoundError:
            return "is missing"
        except OSError as error:
            return f"cannot be read ({error.strerror})"

    def intact_path_of(self, file: KeptFile) -> Path:
        """The file's path, after checking its hash. A changed byte in Parquet can silently read as another number."""
        if fault := self.fault_in(file):
            raise DamagedStoreError(self.path_of(file), fault)
        return self.path_of(file)

    def content_of(self, file: KeptFile) -> bytes:
        """A source or a document, exactly as it was received or sent."""
        stored = self.intact_path_of(file).read_bytes()
        if not file.packed_sha256:
            return stored
        import pyarrow as pa  # It is slow to import, and few commands need it.

        content: bytes = pa.CompressedInputStream(pa.BufferReader(stored), "zstd").read()
        if hashlib.sha256(content).hexdigest() != file.sha256:
            raise DamagedStoreError(self.path_of(file), "does not unpack to the file that was received")
        return content

    @cached_property
    def retracted_by(self) -> dict[int, int]:
        """For each retracted ingest, the event that retracted it."""
        retracted = {event.ingest: event.number for event in self.of_kind(Retraction)}
        return retracted | {number: number for number in self.set_aside}

    @cached_property
    def ingested_in(self) -> Mapping[tuple[str, str], tuple[Ingest, Source]]:
        """Maps each (feed, file hash) that is not retracted to its last ingest event and source."""
        standing = "from sources where event not in retracted"

        def find(key: tuple[str, str]) -> tuple[Ingest, Source] | None:
            query = f"select event, position {standing} and feed = :feed and content_sha256 = :sha256 order by 1, 2"
            for number, position in self.rows(query, feed=key[0], sha256=key[1])[-1:]:
                ingest = cast(Ingest, self.event(number))
                return ingest, ingest.sources[position]
            return None

        return Lookup(lambda: self.rows(f"select distinct feed, content_sha256 {standing}"), find)

    def restoring_sources(self, ingests: Iterable[int]) -> list[int]:
        """The ids of these ingests' files that were sent `--again`, the only way for a known file to be ingested."""
        query = f"""
            select source_id from sources where event in ({", ".join(map(str, ingests))}) and exists (
                select 1 from sources as first
                where (first.content_sha256, first.feed) = (sources.content_sha256, sources.feed)
                    and first.event < sources.event and first.event not in retracted
            )
        """
        return self.values(query)

    def files_of(self, feed: str, day: date | None = None) -> list[tuple[Ingest, DataFile]]:
        """Every file of the feed that was ever filed under the day. A feed that is keyed by an id has no day."""
        query = "select event, position from feed_files where feed = :feed and operating_day is :day"
        return self.files(query, feed=feed, day=day)

    def files(self, query: str, **values: object) -> list[tuple[Ingest, DataFile]]:
        """The ingested files whose event and position the query selects, in the order of the log."""
        found = [(cast(Ingest, self.event(number)), at) for number, at in sorted(self.rows(query, **values))]
        return [(ingest, ingest.files[position]) for ingest, position in found]

    def first_ingest_of(self, feed: str) -> int | None:
        """The first event that is not retracted and has a file of the feed, even an empty one."""
        query = "select event from sources where feed = :feed and event not in retracted order by event limit 1"
        return next(iter(self.values(query, feed=feed)), None)

    def has_rows_of(self, *feeds: str) -> bool:
        return any(map(self.first_ingest_of, feeds))

    def ever_had(self, *feeds: str) -> bool:
        """Whether a row of one of the feeds was ingested, even if it was retracted."""
        return any(self.rows("select 1 from feed_files where feed = :feed limit 1", feed=feed) for feed in feeds)

    @cached_property
    def releases(self) -> dict[int, list[Release]]:
        """The releases by refusal number, except those whose corrected file was later retracted."""
        by_refusal: dict[int, list[Release]] = {}
        for release in self.of_kind(Release):
            if release.ingest not in self.retracted_by:
                by_refusal.setdefault(release.refusal, []).append(release)
        return by_refusal

    @cached_property
    def open_refusals(self) -> list[tuple[Refusal, set[date]]]:
        """The refused files that are neither wholly corrected nor dismissed, each with the days that it still holds."""
        found = []
        for refusal in self.of_kind(Refusal):
            releases = self.releases.get(refusal.number, [])
            held = set(refusal.days).difference(*(release.days or () for release in releases))
            if not releases or (held and all(release.days for release in releases)):
                found.append((refusal, held))
        return found

    def holding(self, day: date) -> list[Refusal]:
        return [
            refusal
            for refusal, held in self.open_refusals
            if held.intersection(days_of(day)) or self.holds_unpublished_day(refusal, day)
        ]

    def holds_unpublished_day(self, refusal: Refusal, day: date) -> bool:
        """Whether a refused file of standing data holds a day that it does not name."""
        return refusal.is_standing_data and all(run.number > refusal.number for run in self.versions(day))

    @cached_property
    def runs(self) -> Mapping[date, list[Run]]:
        """By day or month, in order. The runs of a day that was then dismissed as a mistake are left out."""
        return Lookup(
            lambda: sorted(self.days("select distinct operating_day from standing_runs"), key=in_order),
            lambda day: self.events(
                Run, "select event from standing_runs where operating_day = :day order by 1", day=day
            ),
        )

    def days(self, query: str, **values: object) -> list[date]:
        return list(map(period_of, self.values(query, **values)))

    @cached_property
    def published_days(self) -> list[date]:
        query = "select distinct operating_day from standing_runs where version and length(operating_day) > 7"
        return self.days(f"{query} order by 1")

    def months_before(self, month: date, count: int) -> list[Run]:
        """The versions in force of the last `count` months before this one."""
        return [run for back in range(count, 0, -1) if (run := self.latest_version(Month.of(month, later=-back)))]

    def versions(self, day: date) -> list[Run]:
        return [run for run in self.runs.get(day, []) if run.outcome == "published"]

    def latest_version(self, day: date) -> Run | None:
        versions = self.versions(day)
        return versions[-1] if versions else None

    def version_before(self, run: Run) -> Run | None:
        earlier = [version for version in self.versions(run.operating_day) if version.number < run.number]
        return earlier[-1] if earlier else None

    def acceptances(self, day: date) -> list[tuple[int, Acceptance]]:
        """The checks accepted in the day's unblocked runs, each with the run's event, less what was since withdrawn."""
        return [
            (run.number, Acceptance(check=each.check, rows=self._not_withdrawn(each.rows, day, run.number)))
            for run in self.runs.get(day, [])
            if run.outcome != "blocked"
            for each in run.acceptances
        ]

    def accepted_by_name(self, day: date) -> list[tuple[str, int]]:
        """Each check accepted before store format 4, with the last event read. Some of those are findings now."""
        since = max((each.number for each in self.withdrawals(day)), default=0)
        runs = [run for run in self.runs.get(day, []) if run.format < 4 and run.outcome != "blocked"]
        return [(each.check, run.as_of) for run in runs if run.number > since for each in run.acceptances]

    def confirmed(self, day: date) -> set[str]:
        """The keys of the day's rows, values and warnings that a person has accepted, confirmed or signed off."""
        reviews = (each for each in self._reviews if each.operating_day == day and each.outcome != "withdrawn")
        accepted = {key for _, each in self.acceptances(day) for key in each.rows}
        return accepted.union(*(self._not_withdrawn(each.keys, day, each.number) for each in reviews))

    def withdrawals(self, day: date | None = None) -> list[Review]:
        return [each for each in self._reviews if each.outcome == "withdrawn" and day in (None, each.operating_day)]

    def _not_withdrawn(self, keys: Iterable[str], day: date, since: int) -> tuple[str, ...]:
        withdrawn = {key for each in self.withdrawals(day) if each.number > since for key in each.keys}
        return tuple(key for key in keys if key not in withdrawn)

    @cached_property
    def _reviews(self) -> list[Review]:
        return self.of_kind(Review)

    def stage_reached(self, day: date, stages: Sequence[str]) -> int:
        """The position of the last stage that the day was published for, or -1."""
        return max((stages.index(each) for each in self._stages.get(str(day), ()) if each in stages), default=-1)

    @cached_property
    def _stages(self) -> dict[str, list[str]]:
        by_day = defaultdict(list)
        for day, stage in self.rows("select operating_day, stage from standing_runs where version"):
            by_day[day].append(stage)
        return by_day

    @cached_property
    def disputes(self) -> dict[str, Dispute]:
        return {dispute.dispute_id: dispute for dispute in self.of_kind(Dispute)}

    @cached_property
    def decisions_on(self) -> dict[str, list[Decision]]:
        """Every decision on each dispute that has one, in order."""
        by_dispute: dict[str, list[Decision]] = {}
        for decision in self.of_kind(Decision):
            if decision.number not in self.set_aside:
                by_dispute.setdefault(decision.dispute_id, []).append(decision)
        return by_dispute

    @cached_property
    def decisions(self) -> dict[str, Decision]:
        """The decision in force on each dispute that has one."""
        return {dispute_id: made[-1] for dispute_id, made in self.decisions_on.items()}

    def ruling_on(self, dispute: Dispute) -> dict[str, Any]:
        """Its state, who decided it and when, and the window that stands granted."""
        made = self.decisions.get(dispute.dispute_id)
        grant = made if made and made.outcome == "granted" else None
        return {
            "state": made.outcome if made else "open",
            "decision_note": made and made.note,
            "decided_at": made and made.recorded_at,
            "decided_by": made and made.recorded_by,
            "granted_start": grant and (grant.start_time or dispute.start_time),
            "granted_end": grant and (grant.end_time or dispute.end_time),
        }

    @cached_property
    def open_proposals(self) -> list[Proposal]:
        """Those that no later event of their step, about the same subject, has replaced."""

        def last_answer(proposal: Proposal) -> BaseEvent | None:
            if proposal.step == "grant":
                return self.decisions.get(proposal.request["dispute_id"])
            if proposal.step == "run":
                return self.last_settled(period_of(proposal.request["day"]))
            if proposal.step == "cancel":
                first = proposal.request["numbers"][0]
                return next((each for each in self.cancellations.values() if each.invoices[0].cancels == first), None)
            if proposal.step == "invoice":
                return self.last_batch
            if proposal.step == "write_off":
                own = (x for x in self.of_kind(WriteOff)[::-1] if x.invoice_number == proposal.request["invoice"])
                return next(own, None)
            return self.last_of(PaymentRun if proposal.step == "payout" else Close)

        return [each for each in self.of_kind(Proposal) if not (last := last_answer(each)) or last.number < each.number]

    def turns_of(self, dispute_id: str) -> list[Decision]:
        """The decisions by which a dispute began or ceased to stand granted."""
        made = self.decisions_on.get(dispute_id, [])
        return [each for at, each in enumerate(made) if "granted" in (each.outcome, at and made[at - 1].outcome)]

    def granted(self, day: date, as_of: int | None = None) -> list[Dispute]:
        """The day's disputes whose latest decision is a grant, now or at event `as_of`, in order of granting.

        Each one's window is replaced by the window that was granted.
        """
        grants = []
        for dispute_id, made in self.decisions_on.items():
            if self.disputes[dispute_id].operating_day == day:
                known = [each for each in made if as_of is None or each.number <= as_of]
                grants += [each for each in known[-1:] if each.outcome == "granted"]
        return [
            self.disputes[each.dispute_id].model_copy(
                update=each.model_dump(include={"start_time", "end_time"}, exclude_none=True)
            )
            for each in sorted(grants, key=lambda each: each.number)
        ]

    def waivers(self, day: date, as_of: int | None = None) -> list[Dispute]:
        return [dispute for dispute in self.granted(day, as_of) if dispute.waives_deviation]

    def sources_of(self, number: int) -> tuple[Source, ...]:
        """The files of an event, if it is an ingest."""
        event = self.event(number) if 1 <= number <= self.head else None
        return event.sources if isinstance(event, Ingest) else ()

    def batch_of(self, run: Run) -> Invoicing | None:
        """The batch that billed a version, if one has and it stands."""
        query = "select event from billed_runs where run = :run and event in standing_batches order by event"
        return next(iter(self.events(Invoicing, query, run=run.number)), None)

    @cached_property
    def cancellations(self) -> dict[int, Invoicing]:
        """Each batch of credit notes, by the event that it cancelled."""
        notes = self.events(Invoicing, "select event from events where cancels is not null and folder is not null")
        return {each.cancels: each for each in notes if each.cancels}

    @cached_property
    def standing_batches(self) -> list[Invoicing]:
        """Those that neither cancel another nor were cancelled."""
        return self.events(Invoicing, "select event from standing_batches order by event")

    def last_settled(self, day: date) -> Run | None:
        """The day's last run that was not blocked."""
        return next((run for run in reversed(self.runs.get(day, [])) if run.outcome != "blocked"), None)

    @cached_property
    def last_invoice_number(self) -> int:
        """The last that was issued, or declared lost."""
        issued = self.values("select coalesce(max(invoice_number), 0) from invoices")
        return max([*issued, *(loss.last_invoice for loss in self.of_kind(Loss))])

    @cached_property
    def last_dispute_number(self) -> int:
        opened = (int(each.removeprefix("D-")) for each in self.disputes)
        return max([0, *opened, *(loss.last_dispute for loss in self.of_kind(Loss))])

    @cached_property
    def last_claim_number(self) -> int:
        made = (int(each.claim_id.removeprefix("C-")) for each in self.of_kind(Claim))
        return max([0, *made, *(loss.last_claim for loss in self.of_kind(Loss))])

    @cached_property
    def payment_runs(self) -> list[PaymentRun]:
        """Those that are not void."""
        void = {each.payment_run for each in self.of_kind(Voiding)}
        return [each for each in self.of_kind(PaymentRun) if each.payment_run not in void]

    @cached_property
    def lost_invoices(self) -> dict[int, range]:
        """The numbers that each declaration of a loss passed over, by its event."""
        return {
            loss.number: range(self.until(loss.number - 1).last_invoice_number + 1, loss.last_invoice + 1)
            for loss in self.of_kind(Loss)
        }

    @cached_property
    def last_batch(self) -> Invoicing | None:
        """The last that issued any invoice."""
        return next(iter(self.events(Invoicing, "select event from invoices order by event desc limit 1")), None)

    @cached_property
    def folders(self) -> dict[int, str]:
        """For each event with statements, invoices or other documents, their folder within the store."""
        return dict(self.rows("select event, folder from events where folder is not null order by event"))

    @cached_property
    def unbilled(self) -> list[Run]:
        """The published versions that no standing batch has billed."""
        return self.events(Run, "select event from unbilled_runs order by event")


def keys_meet(one: str, other: str) -> str:
    """SQL for whether two rows of `feed_files` may share a key."""
    return f"coalesce({one}.first_key <= {other}.last_key and {other}.first_key <= {one}.last_key, true)"


def _name_of(kind: type[BaseEvent]) -> str:
    return str(kind.model_fields["kind"].default)
