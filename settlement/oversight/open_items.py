"""The open items of a store: the one list that `status`, the nightly summary and the console show."""

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from importlib import import_module

from settlement.common.errors import DamagedStoreError, UsageError
from settlement.common.notices import Notice, action
from settlement.store.cache import Cached
from settlement.store.events import Review
from settlement.store.history import History
from settlement.store.store import Store

# Each has a module `<subject>_items` here, with a function `find`. They are slow to import, so a cached list does not.
SUBJECTS = ("day", "own_bill", "money")
_ROUTINE = ("warnings", "stage due", "not invoiced", "claimed")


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
