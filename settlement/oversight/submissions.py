"""Meter data that a participant sends in, and that staff release or reject."""

import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import pyarrow as pa

from settlement.accounts.ledger import Ledger
from settlement.common.commands import Asked, Messages, Results, command, shows
from settlement.common.database import literal
from settlement.common.errors import RefusedInputError, UsageError, refusal
from settlement.common.notices import Notice, action
from settlement.common.words import counted, listed
from settlement.intake.appending import append_files
from settlement.intake.decisions import Request
from settlement.intake.tables import files_of
from settlement.readers.files import FilesReader
from settlement.readers.naming import InputFile, printable, suffix_of
from settlement.rules.feeds import Feed
from settlement.store.arguments import FilePath, for_the_record
from settlement.store.events import Document, Submission, SubmissionAnswer
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing


@dataclass(frozen=True)
class Submitted:
    """`read` has a row per location and day."""

    event: int
    read: pa.Table


@dataclass(frozen=True)
class Released:
    event: int
    ingest: int | None
    remarks: tuple[Notice | str, ...] = ()


@command(
    "submit",
    "meter.csv --participant RIVER_CITY",
    path=("FILE", "Meter data of the participant's own locations."),
    participant=("--participant P", "Who sent it."),
    feed=("--feed NAME", "Default: meter."),
)
def submit(path: FilePath, *, participant: str, feed: str = "meter", store: StorePath = None) -> Submitted:
    """Keeps a participant's meter file for staff to release. Until then it changes no amount."""
    with changing(store) as opened:
        read, content = _read(opened, Path(path), participant, feed), Path(path).read_bytes()
        days, locations = (sorted(set(read[name].to_pylist())) for name in ("day", "location"))
        about = f"{counted(sum(read['rows'].to_pylist()), 'row')} of {listed(locations)} for {listed(days)}"
        with opened.pending_files() as pending:
            name = printable(Path(path).name)
            file = Document(**dict(pending.keep_as_is("documents", content, suffix_of(name))), name=name)
            draft = Submission(participant=participant, feed=feed, about=about, file=file)

            def same(history: History) -> list[int]:
                return [x.number for x in waiting_submissions(history) if (x.summary, x.file) == (draft.summary, file)]

            opened.log.append(lambda history: None if same(history) else draft, pending)
    return Submitted(same(opened.history())[-1], read)


@shows(submit)
def _show_submitted(submitted: Submitted, _: Asked) -> Results:
    yield from (submitted.read, f"Event {submitted.event}: the file waits for staff to release it.")


@command(
    "release",
    '31 --reason "It agrees with the telemetry"',
    event=("EVENT", "The submission."),
    reject=("--reject", "Turn it down instead. The participant sees the reason."),
)
def release(event: int, *, reason: str, reject: bool = False, store: StorePath = None) -> Released:
    """Ingests a file that a participant submitted, or rejects it."""
    why = for_the_record(reason, "--reason")
    with changing(store) as opened:
        if not (found := [each for each in waiting_submissions(opened.history()) if each.number == event]):
            raise UsageError(f"Event {event} is no submission that is waiting.", action("To list those", "status"))
        sent, ingested, remarks = found[0], None, list[Notice | str]()
        if not reject:
            with tempfile.TemporaryDirectory() as folder:
                (path := Path(folder, sent.file.name)).write_bytes(opened.history().content_of(sent.file))
                _read(opened, path, sent.participant, sent.feed)  # A location may have changed hands since.
                # Unlike `ingest`, this ends no hold: a participant's file may only share its name with a refused one.
                with files_of(path, opened, again=False, feed=sent.feed) as (files, _):
                    result = append_files(opened, files, Request(opened.rules.feed_named(sent.feed)))
            ingested, remarks = result.event or result.files[0].event, [*result.remarks, *result.stale]
        answer = opened.append(lambda _: SubmissionAnswer(submission=event, ingest=ingested, reason=why))
    assert answer
    return Released(answer.number, ingested, tuple(remarks))


@shows(release)
def _show_released(released: Released, _: Asked) -> Messages:
    done = f"released. Its rows are those of event {released.ingest}" if released.ingest else "rejected"
    yield from (f"Event {released.event}: the file is {done}.", *released.remarks)


def waiting_submissions(history: History) -> list[Submission]:
    answered = {each.submission for each in history.of_kind(SubmissionAnswer)}
    return [each for each in history.of_kind(Submission) if each.number not in answered]


def submission_items(history: History) -> Iterator[Notice]:
    for each in waiting_submissions(history):
        actions = (
            action("To take its rows", "release", each.number, reason="TEXT"),
            action("To turn it down", "release", each.number, reject=True, reason="TEXT"),
        )
        yield Notice("submitted", f"{each.summary}.", actions, f"/events/{each.number}")


def meter_feeds(store: Store) -> dict[str, Feed]:
    return {name: each for name, each in store.rules.feeds.items() if each.validated_as == "meter"}


def _read(store: Store, path: Path, participant: str, name: str) -> pa.Table:
    """It looks at no row of the log but the registrations, so that no message can tell of another's data."""
    if not (feed := meter_feeds(store).get(name)):
        raise UsageError(f"A participant can submit only {' or '.join(meter_feeds(store))}.")
    reader = FilesReader(store.reading_options(), feed, lambda *_: None)
    with ThreadPoolExecutor(1) as pool:
        parts = list(reader.read([InputFile(path, ())], pool))
    if reader.refusals:
        raise RefusedInputError.joining([each for found in reader.refusals.values() for each in found])
    if len(parts) != 1 or parts[0].feed != feed or not parts[0].rows or not parts[0].rows.table.num_rows:
        raise refusal(str(path), f"it must hold one table, with rows of {name}")
    zone, value = literal(store.settings.timezone), feed.value_column
    with Ledger(store.history(), date.max) as ledger:
        ledger.replace("sent_rows", parts[0].rows.table)
        ledger.replace(
            "sent", f"select *, timezone({zone}, {feed.period_column} - interval 1 second)::date as day from sent_rows"
        )
        ledger.replace("sent_days", "select distinct day from sent")
        own = f"from owners_on('sent_days', 'locations') where participant = {literal(participant)}"
        others = f"select line, location, day from sent anti join ({own}) using (day, location) order by line limit 1"
        for line, location, day in ledger.query(others).fetchall():
            raise refusal(
                str(path), f"this is not a location of {participant} on {day}: {location!r}", line, "location"
            )
        query = f"select location, day, count(*) as rows, sum({value}) as {value} from sent group by all order by all"
        return ledger.query(query).to_arrow_table()
