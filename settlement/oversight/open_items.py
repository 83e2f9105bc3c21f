"""The open items of a store: the one list that `status`, the nightly summary and the console show."""

import hashlib
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from importlib import import_module
from itertools import pairwise

from settlement.common.commands import DAY_OR_MONTH, Asked, Listing, Messages, Results, command, shows
from settlement.common.errors import DamagedStoreError, UsageError
from settlement.common.notices import Notice, action, days_action, under_headings
from settlement.common.periods import Month
from settlement.common.words import counted
from settlement.runs.reviews import Reviewed, sign_off_days, sign_off_item
from settlement.runs.status import DayStatus, day_states
from settlement.store.arguments import Day, as_days_or_months, for_the_record
from settlement.store.cache import Cached
from settlement.store.events import Review
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import changing, open_current

# Each has a module `<subject>_items` here, with a function `find`. They are slow to import, so a cached list does not.
SUBJECTS = ("day", "own_bill", "money")
_ITEMS_SHOWN, _NOTES_WIDTH = 5, 54
_COLUMNS = """operating_day state version stage blocked_by changed versions_not_invoiced has_other_rules held_by
    missing_feeds feeds warnings"""
_ROUTINE = ("warnings", "stage due", "not invoiced", "claimed")


@command("status", "--format csv")
def status(*, store: StorePath = None) -> list[DayStatus]:
    """Lists each day's state, and then the open items with the commands that clear them.

    It returns the days: those with inputs or runs, and the empty ones between settled days up to a month apart.
    """
    return list(day_states.now(open_current(store)))


@shows(status)
def _show_status(days: list[DayStatus], asked: Asked) -> Results:
    brief = Listing(("day", "state", "version", "stage", "notes"), (row for day in days for row in _rows(day)))
    yield brief if asked.is_table else Listing.of(days, _COLUMNS)
    if not days:
        yield "The store has no days yet. Add some with `settle ingest FILES`."
    only_days = [each for each in days if not isinstance(each.operating_day, Month)]
    if others := [day.operating_day for day in only_days if day.has_other_rules]:
        preview = days_action(
            "To see what today's would change", "run", others[0], others[-1], dry_run=True, changed=True
        )
        yield f"{counted(len(others), 'day')} had other rules than today's.\n{preview}"
    for earlier, later in pairwise(day.operating_day for day in only_days if day.version):
        if sum(earlier < day.operating_day < later for day in only_days) < (later - earlier).days - 1:
            yield f"No day between {earlier} and {later} is settled. So long a gap is not listed."
    if items := open_items(Store.open(asked.store)):
        yield "\n".join(["", *under_headings(items, _ITEMS_SHOWN)])


@command(
    "sign-off",
    '2013-06-11 --to 2013-06-13 --reason "Checked with the meter agents"',
    day=DAY_OR_MONTH,
    item=("--item KEY", "Only this item of `settle status`."),
)
def sign_off(
    day: Day, to: Day | None = None, *, reason: str, item: str | None = None, store: StorePath = None
) -> list[Reviewed]:
    """Records that a published day's warnings were checked, which also confirms the values that they doubt.

    With `item`, a key that `settle status` gives, it takes only that item off the list of open items.
    """
    days, reason = as_days_or_months(day, to), for_the_record(reason, "--reason")
    with changing(store) as opened:
        if item is None:
            return sign_off_days(opened, days, reason)
        kinds = {each.day: each.kind for each in open_items(opened) if each.key == item}
        if kinds.keys().isdisjoint(days):
            raise UsageError(
                f"{days[0]} has no item {item!r}. It was signed off, or has changed.",
                action("To list the items", "status"),
            )
        return [sign_off_item(opened, each, item, kinds[each], reason) for each in days if each in kinds]


@shows(sign_off)
def _show_signed(signed: list[Reviewed], _: Asked) -> Messages:
    lines = [f"Event {each.event}: signed off {', '.join(each.covered)} on {each.operating_day}." for each in signed]
    yield from lines or ["No published day there has a warning to sign off."]


def open_items(store: Store, today: date | None = None, about: Iterable[str] = SUBJECTS) -> list[Notice]:
    """Routine kinds come last."""
    found = []
    for subject in about:
        try:
            found += _not_signed_off.now(store, subject, today or store.settings.today)
        except (UsageError, DamagedStoreError) as error:  # The rest of the list still holds.
            found.append(Notice("fault", f"This list is incomplete. {error}", is_alarm=True))
    return sorted(found, key=lambda item: item.kind in _ROUTINE)


@Cached
def _not_signed_off(store: Store, history: History, subject: str, today: date) -> list[Notice]:
    signed = {(each.operating_day, key) for each in history.of_kind(Review) for key in each.keys}
    items = import_module(f"{__package__}.{subject}_items").find(store, history, today)
    return [each for each in items if (each.day, each.key) not in signed]


def until_signed_off(item: Notice, when: str, day: date, facts: Iterable[object]) -> Notice:
    """For what only a person can judge. It is listed again if the `facts` change. The log holds such keys."""
    key = hashlib.sha256(repr([item.kind, *map(str, (day, *facts))]).encode()).hexdigest()[:8]
    return replace(
        item, actions=(*item.actions, action(when, "sign-off", day, item=key, reason="TEXT")), day=day, key=key
    )


def _rows(day: DayStatus) -> Iterator[tuple[object, ...]]:
    """A line for each note, so that the table fits 100 columns."""
    named = {
        "held by": day.held_by,
        "blocked by": [name for name in day.blocked_by if name != "refused_file"],
        "released": ["no refused file holds it now"] * ("refused_file" in day.blocked_by and not day.held_by),
        "changed": day.changed,
        "lacks": day.missing_feeds,
        "warnings": day.warnings,
        "not invoiced": [f"v{each}" for each in day.versions_not_invoiced],
    }
    notes = [f"{label}: {', '.join(names)}" for label, names in named.items() if names]
    lines = [line for note in notes for line in textwrap.wrap(note, _NOTES_WIDTH, subsequent_indent="  ")] or [""]
    yield day.operating_day, day.state, day.version, day.stage, lines[0]
    yield from ((None, None, None, None, line) for line in lines[1:])
