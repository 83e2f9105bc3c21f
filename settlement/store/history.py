"""The log up to one event, and the questions that can be answered from its records alone."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from settlement.common import disk
from settlement.common.errors import DamagedStoreError
from settlement.rules.feeds import Feed
from settlement.rules.files import BUILT_IN
from settlement.rules.terms import Scope, Terms
from settlement.store.events import (
    Acceptance,
    BaseEvent,
    Claim,
    DataFile,
    Decision,
    Declarations,
    Dispute,
    Event,
    Ingest,
    Invoicing,
    KeptFile,
    Loss,
    Proposal,
    Refusal,
    Release,
    Retraction,
    Review,
    Run,
    Source,
)

Kind = TypeVar("Kind", bound=BaseEvent)


@dataclass(frozen=True)
class History:
    """The log's events up to some point. Ingests and decisions in `set_aside` are treated as never having applied.

    If `folder` is a cache, `fetch` is told of each file that is wanted, and whether a good copy is there.
    """

    folder: Path
    events: tuple[Event, ...] = ()
    hashes: tuple[str, ...] = ()
    set_aside: frozenset[int] = frozenset()
    fetch: Callable[[KeptFile, bool], None] | None = field(default=None, compare=False)

    @property
    def head(self) -> int:
        """The number of the last event, or 0."""
        return len(self.events)

    @property
    def head_sha256(self) -> str | None:
        return self.hashes[-1] if self.hashes else None

    def until(self, number: int) -> "History":
        return self if number == self.head else replace(self, events=self.events[:number], hashes=self.hashes[:number])

    def of_kind(self, kind: type[Kind]) -> list[Kind]:
        # `isinstance` is slow on pydantic's classes.
        return [event for event in self.events if kind in type(event).__mro__]  # type: ignore[misc]

    @cached_property
    def declared(self) -> Declarations | None:
        return next((event.declared for event in reversed(self.of_kind(Ingest)) if event.declared), None)

    @cached_property
    def scope(self) -> Scope:
        return next((event.scope for event in self.of_kind(Ingest)), "market")

    @cached_property
    def terms(self) -> Terms:
        return self.declared.terms if self.declared else BUILT_IN.terms

    @cached_property
    def feeds(self) -> dict[str, Feed]:
        """Each feed as it was last declared, including any that the store has since dropped."""
        declared = [event.declared for event in self.of_kind(Ingest) if event.declared]
        ever = {name: feed for each in declared for name, feed in each.feeds.items()}
        built_in = BUILT_IN.feeds if self.terms.includes else {}
        return built_in | {name: ever[name] for name in ever if name not in built_in or name in declared[-1].feeds}

    def with_only_declarations(self) -> "History":
        """A log of the same market and feeds, with no rows and no runs."""
        declaring = (each for each in self.of_kind(Ingest) if each.declared)
        events = tuple(each.model_copy(update={"sources": (), "files": ()}) for each in declaring)
        return History(Path(), events, ("",) * len(events))

    def with_event(self, event: Event) -> "History":
        """The log as it would be with one more event."""
        numbered = event.model_copy(update={"number": self.head + 1})
        return replace(self, events=(*self.events, numbered), hashes=(*self.hashes, ""))

    def path_of(self, file: KeptFile) -> Path:
        return self.folder / file.path

    @property
    def readable_folders(self) -> list[Path]:
        """What SQL needs access to, to read the log's tables."""
        return [self.folder]

    def names_of(self, files: Iterable[KeptFile]) -> list[str]:
        """The files' paths as strings, which are much faster to build than Path objects for years of files."""
        folder = str(self.folder)
        return [file.path if file.path.startswith("/") else f"{folder}/{file.path}" for file in files]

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
    def ingested_in(self) -> dict[tuple[str, str], tuple[Ingest, Source]]:
        """Maps each (feed, file hash) that is not retracted to its ingest event and source."""
        return {
            (source.feed, source.part_sha256 or source.sha256): (event, source)
            for event in self.of_kind(Ingest)
            if event.number not in self.retracted_by
            for source in event.sources
        }

    @cached_property
    def restoring_sources(self) -> set[int]:
        """The ids of files that a person sent `--again`, which is the only way for a known file to be ingested."""
        first: dict[tuple[str, str], int] = {}
        return {
            source.source_id
            for event in self.of_kind(Ingest)
            if event.number not in self.retracted_by
            for source in event.sources
            if first.setdefault((source.feed, source.part_sha256 or source.sha256), event.number) < event.number
        }

    @cached_property
    def feed_files(self) -> dict[str, dict[date | None, list[tuple[Ingest, DataFile]]]]:
        """Every file ever ingested, by feed and by the day it is filed under."""
        files: dict[str, dict[date | None, list[tuple[Ingest, DataFile]]]] = {}
        for event in self.of_kind(Ingest):
            for file in event.files:
                files.setdefault(file.table, {}).setdefault(file.operating_day, []).append((event, file))
        return files

    def has_rows_of(self, *feeds: str) -> bool:
        """Whether a file of one of the feeds was ingested, even an empty one, and is not retracted."""
        return not self.first_ingests.keys().isdisjoint(feeds)

    @cached_property
    def first_ingests(self) -> dict[str, int]:
        """For each feed, the first event that is not retracted and has a file of it."""
        standing = (event for event in reversed(self.of_kind(Ingest)) if event.number not in self.retracted_by)
        return {source.feed: event.number for event in standing for source in event.sources}

    def files_of_family(self, feed: str) -> list[tuple[Ingest, DataFile]]:
        """The files of a feed that is keyed by an id, with those of its parent or its children."""
        family = [
            name for name, each in self.feeds.items() if (each.parent or name) == (self.feeds[feed].parent or feed)
        ]
        return [each for name in family for each in self.feed_files.get(name, {}).get(None, ())]

    @cached_property
    def file_ranges(self) -> dict[str, list[tuple[int, date, date, str, str]]]:
        """For each feed that is keyed by an id: each file's position, first and last day, and first and last key."""
        return {
            name: [
                (position, *(file.days or (date.max, date.min)), *file.keys)
                for position, (_, file) in enumerate(by_day.get(None, []))
                if file.keys
            ]
            for name, by_day in self.feed_files.items()
        }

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
        """The refused files that are neither wholly mended nor dismissed, each with the days that it still holds."""
        found = []
        for refusal in self.of_kind(Refusal):
            releases = self.releases.get(refusal.number, [])
            held = set(refusal.days).difference(*(release.days or () for release in releases))
            if not releases or (held and all(release.days for release in releases)):
                found.append((refusal, held))
        return found

    def holding(self, day: date) -> list[Refusal]:
        return [
            refusal for refusal, held in self.open_refusals if day in held or self.holds_unpublished_day(refusal, day)
        ]

    def holds_unpublished_day(self, refusal: Refusal, day: date) -> bool:
        """Whether a refused file of standing data holds a day that it does not name."""
        return refusal.is_standing_data and all(run.number > refusal.number for run in self.versions(day))

    @cached_property
    def runs(self) -> dict[date, list[Run]]:
        """The runs of a day that was then dismissed as a mistake are left out."""
        dismissed = {each.operating_day: each.number for each in self.of_kind(Review) if each.outcome == "dismissed"}
        by_day = defaultdict(list)
        for run in self.of_kind(Run):
            if run.number > dismissed.get(run.operating_day, 0):
                by_day[run.operating_day].append(run)
        return dict(sorted(by_day.items()))

    def versions(self, day: date) -> list[Run]:
        return [run for run in self.runs.get(day, []) if run.outcome == "published"]

    def latest_version(self, day: date) -> Run | None:
        versions = self.versions(day)
        return versions[-1] if versions else None

    def version_before(self, run: Run) -> Run | None:
        earlier = [version for version in self.versions(run.operating_day) if version.number < run.number]
        return earlier[-1] if earlier else None

    def acceptances(self, day: date) -> list[tuple[int, Acceptance]]:
        """The checks accepted in the day's unblocked runs, each with the run's event number."""
        runs = [run for run in self.runs.get(day, []) if run.outcome != "blocked"]
        return [(run.number, each) for run in runs for each in run.acceptances]

    def confirmed(self, day: date) -> set[str]:
        """The keys of the day's rows, values and warnings that a person has accepted, confirmed or signed off."""
        accepted = {key for _, each in self.acceptances(day) for key in each.rows}
        return accepted.union(*(each.keys for each in self._reviews if each.operating_day == day))

    @cached_property
    def _reviews(self) -> list[Review]:
        return self.of_kind(Review)

    def stage_reached(self, day: date, stages: Sequence[str]) -> int:
        """The position of the last stage that the day was published for, or -1."""
        return max((stages.index(each.stage) for each in self.versions(day) if each.stage in stages), default=-1)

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
        """Those that no later batch, cancellation of the same invoices, decision or run of the day has replaced."""

        def last_answer(proposal: Proposal) -> BaseEvent | None:
            if proposal.step == "grant":
                return self.decisions.get(proposal.request["dispute_id"])
            if proposal.step == "run":
                return self.last_settled(date.fromisoformat(proposal.request["day"]))
            if proposal.step == "cancel":
                first = proposal.request["numbers"][0]
                return next((each for each in self.cancellations.values() if each.invoices[0].cancels == first), None)
            return self.last_batch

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
        event = self.events[number - 1] if 1 <= number <= self.head else None
        return event.sources if isinstance(event, Ingest) else ()

    def batch_of(self, run: Run) -> Invoicing | None:
        """The batch that billed a version, if one has and it stands."""
        return next((batch for batch in self.standing_batches if run.number in batch.billed_runs), None)

    @cached_property
    def cancellations(self) -> dict[int, Invoicing]:
        """Each batch of credit notes, by the event that it cancelled."""
        return {each.cancels: each for each in self.of_kind(Invoicing) if each.cancels and each.invoices}

    @cached_property
    def standing_batches(self) -> list[Invoicing]:
        """Those that neither cancel another nor were cancelled."""
        return [each for each in self.of_kind(Invoicing) if not each.cancels and each.number not in self.cancellations]

    def last_settled(self, day: date) -> Run | None:
        """The day's last run that was not blocked."""
        return next((run for run in reversed(self.runs.get(day, [])) if run.outcome != "blocked"), None)

    @cached_property
    def last_invoice_number(self) -> int:
        """The last that was issued, or declared lost."""
        issued = (each.invoice_number for batch in self.of_kind(Invoicing) for each in batch.invoices)
        return max([0, *issued, *(loss.last_invoice for loss in self.of_kind(Loss))])

    @cached_property
    def last_dispute_number(self) -> int:
        opened = (int(each.removeprefix("D-")) for each in self.disputes)
        return max([0, *opened, *(loss.last_dispute for loss in self.of_kind(Loss))])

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
        return next((batch for batch in reversed(self.of_kind(Invoicing)) if batch.invoices), None)

    def of_job(self, kind: type[Kind], job: str | None) -> list[Kind]:
        return [event for event in self.of_kind(kind) if job and event.job == job]

    @property
    def with_documents(self) -> list[Run | Invoicing | Claim]:
        """The events that have a folder of statements, invoices or a claim's documents."""
        return [
            *(run for run in self.of_kind(Run) if run.outcome == "published"),
            *(batch for batch in self.of_kind(Invoicing) if batch.invoices),
            *self.of_kind(Claim),
        ]

    @cached_property
    def unbilled(self) -> list[Run]:
        """The published versions that no standing batch has billed."""
        billed = {number for batch in self.standing_batches for number in batch.billed_runs}
        return [run for run in self.of_kind(Run) if run.outcome == "published" and run.number not in billed]
