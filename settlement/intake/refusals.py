"""Records refused files, and releases the days that they hold once they are corrected or dismissed."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import PurePosixPath

from settlement.common.commands import Asked, Messages, command, shows
from settlement.common.errors import RefusedInputError, UsageError
from settlement.common.notices import Notice, action
from settlement.common.words import listed
from settlement.intake.appending import IngestResult
from settlement.readers.files import receive
from settlement.readers.naming import InputFile, Place, feed_by_name, suffix_of
from settlement.readers.options import ReadingOptions
from settlement.readers.salvage import Subject, readable_subjects
from settlement.rules.calendar import days_in_name
from settlement.runs.reviews import dismiss_day
from settlement.store.arguments import as_day_or_month, for_the_record
from settlement.store.events import Refusal, Release
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing


@dataclass(eq=False)
class _Ingested:
    file: InputFile
    name: str
    event: int
    options: ReadingOptions

    @cached_property
    def subjects(self) -> set[Subject]:
        with suppress(RefusedInputError):  # The file has since been removed, or was a pipe.
            return readable_subjects(self.file.place, receive(self.file).content, self.options)
        return set()

    @property
    def days(self) -> set[date]:
        return {each.day for each in self.subjects if each.day}


@command(
    "dismiss",
    '12 --reason "A cover letter, not data"',
    refusal=("EVENT", "The refusal's event, the file's name, a day, or a month that lacks days."),
)
def dismiss(refusal: int | str, *, reason: str, store: StorePath = None) -> int:
    """Dismisses a refused file as junk, which releases its days, or a mistyped day that never had inputs.

    Returns the new event.
    """
    why, is_day = for_the_record(reason, "--reason"), re.fullmatch(r"\d{4}-\d\d(-\d\d)?", str(refusal))
    with changing(store) as opened:
        if is_day:
            return dismiss_day(opened, as_day_or_month(str(refusal)), why)
        return _dismiss_refusal(opened, refusal, why)


@shows(dismiss)
def _show_dismissal(event: int, _: Asked) -> Messages:
    yield f"Event {event}: dismissed. It holds up nothing now."


def record_refusal(store: Store, file: InputFile, name: str, error: RefusedInputError, due: Iterable[date]) -> None:
    """Logs a refusal, which holds the days found in the file's name and rows, or the `due` days if none is found."""
    content = None
    with suppress(RefusedInputError):
        content = receive(file).content
    options = store.reading_options()
    subjects = readable_subjects(file.place, content, options) if content else ()
    told = days_in_name(name) | {each.day for each in subjects if each.day}
    feeds = [store.rules.feeds.get(each.feed) for each in subjects] or [feed_by_name(file.place, store.rules)]
    is_standing = any(feed and feed.time in ("standing", "term") for feed in feeds)
    is_for_accounts = all(feed and feed.name in store.rules.account_feeds for feed in feeds)
    if holds_no_day := all(feed and feed.name in store.rules.side_feeds for feed in feeds):
        told, due, is_standing = set(), (), False
    store.create()
    with store.pending_files() as pending:
        draft = Refusal(
            name=name,
            days=tuple(sorted(told if told and not is_standing else {*told, *due})),
            tells_its_days=holds_no_day or (bool(told) and not is_standing),
            is_for_accounts=is_for_accounts or None,
            is_standing_data=is_standing,
            problems=tuple(map(str, error.problems)),
            file=pending.keep_as_is("sources", content, suffix_of(name)) if content else None,
        )

        def unless_on_record(history: History) -> Refusal | None:
            for other, held in history.open_refusals:
                if (other.name, other.file) == (draft.name, draft.file) and held.issuperset(draft.days):
                    return None
            return draft

        store.log.append(unless_on_record, pending)


def open_refusals(history: History) -> list[Notice]:
    """The refused files that are neither corrected nor dismissed, with the days that they still hold."""
    notices = []
    for each, held in history.open_refusals:
        days = [listed(sorted(held), 4)] * bool(held) + ["every day not yet published"] * each.is_standing_data
        message = f"it was refused in event {each.number}, and holds {' and '.join(days) or 'no day'}."
        actions = (
            action("Ingest the corrected file", "ingest", "FILE"),
            action("If it is junk", "dismiss", each.number, reason="TEXT"),
        )
        page, first_problem = f"/events/{each.number}", each.problems[:1]
        notices.append(
            Notice("refused", message, actions, page, details=first_problem, subject=each.name, event=each.number)
        )
    return notices


def release_mended(
    store: Store, files: Mapping[InputFile, str], result: IngestResult, options: ReadingOptions
) -> tuple[str, ...]:
    """Releases the days held by refused files that these newly ingested `files` replace. Returns messages about it."""
    history = store.history()
    if not history.open_refusals:
        return ()
    ingested = [
        _Ingested(file, name, max(events), options)
        for file, name in files.items()
        if (events := [each.event for each in result.files if file.place.holds(each.name)])
    ]
    said = []
    for refusal, held in history.open_refusals:
        path = PurePosixPath(refusal.name)
        content = history.content_of(refusal.file) if refusal.file else b""
        wanted = readable_subjects(Place("", path.name, path.parts[-2::-1]), content, options)
        if found := _replacement(refusal, held, wanted, ingested):
            release = Release(refusal=refusal.number, ingest=found.event, reason=found.name)
            store.append(lambda _, release=release: release)  # type: ignore[misc]
            freed = listed(sorted(held)) or "no day"
            said.append(
                f"{refusal.name}, which was refused in event {refusal.number}, is corrected. That releases {freed}."
            )
        elif any(_is_same_name(each.name, refusal.name) and (each.days & held or not wanted) for each in ingested):
            said.append(
                f"{refusal.name}, which was refused in event {refusal.number}, still holds its days: this file "
                f"is older, or may lack rows that it had. "
                f"{action('If that is meant', 'dismiss', refusal.number, reason='TEXT')}"
            )
    return tuple(said)


def _dismiss_refusal(store: Store, given: int | str, reason: str) -> int:
    """Releases a refused file's days without a replacement. Returns the number of the release event."""
    history = store.history()
    refusals = [
        each
        for each in history.of_kind(Refusal)
        if str(given) in (str(each.number), each.name, PurePosixPath(each.name).name)
    ]
    if not refusals:
        raise UsageError(f"{given} is not the event or the name of a refused file. `settle status` lists them.")
    if len({each.name for each in refusals}) > 1:
        raise UsageError(f"Several refused files are named {given}. Give the event, which `settle status` shows.")
    for refusal in refusals:

        def decide(history: History, refusal: Refusal = refusal) -> Release | None:
            is_open = any(each.number == refusal.number for each, _ in history.open_refusals)
            return Release(refusal=refusal.number, reason=reason) if is_open else None

        store.append(decide)
    last = store.history().releases[refusals[-1].number][-1]
    if last.reason != reason:  # With the same reason, this is a harmless repeat of the command.
        raise UsageError(f"{refusals[-1].name} holds nothing: it was dealt with in event {last.number}.")
    return last.number


def _replacement(
    refusal: Refusal, held: set[date], wanted: set[Subject], ingested: list[_Ingested]
) -> _Ingested | None:
    """The last of the newer files that together have every readable row of the refused one, if they do.

    Senders reuse names from night to night, so even if nothing could be read, a file of other days does not count.
    """
    newer = [each for each in ingested if each.event > refusal.number]
    namesakes = [each for each in newer if _is_same_name(each.name, refusal.name)]
    if not wanted:
        return next((each for each in namesakes if each.days & held or not each.days or not held), None)
    candidates = [each for each in newer if each in namesakes or each.subjects & wanted]
    arrived = set().union(*(each.subjects for each in candidates))
    # Rows whose feed or id could not be read are matched by their times, and only under the same name.
    times = {subject[2:] for each in namesakes for subject in each.subjects}
    is_whole = all(each in arrived or (not each.name and each[2:] in times) for each in wanted)
    return candidates[-1] if candidates and is_whole else None


def _is_same_name(one: str, other: str) -> bool:
    """Compares two paths, ignoring case, extensions, and leading folders that only one of them has."""
    parts = [PurePosixPath(name.lower().removesuffix(".gz")).with_suffix("").parts for name in (one, other)]
    return all(a == b for a, b in zip(*map(reversed, parts), strict=False))


def list_refusals(*, store: StorePath = None) -> list[Notice]:
    """The refused files that are neither corrected nor dismissed."""
    return open_refusals(Store.open(store).history())
