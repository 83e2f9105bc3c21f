"""What in a store needs a person: the one list that `status`, the nightly summary and the console show."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from importlib import import_module

from settlement.common.errors import DamagedStoreError, UsageError
from settlement.store.cache import Cached
from settlement.store.events import Review
from settlement.store.history import History
from settlement.store.store import Store


@dataclass(frozen=True)
class Need:
    """`what` gives the cause, and the `amount` where one is known.

    A remedy is a sentence that may end in a command. `page` is the console's, and `dag_id` does the same as the first
    command. One that `is_alarm` fails every nightly run until it is dealt with. One with a `signature`, a day
    and a key, also leaves the list when a person signs that off.
    """

    kind: str
    what: str
    remedies: tuple[str, ...]
    page: str | None = None
    amount: Decimal | None = None
    details: tuple[str, ...] = ()
    day: date | None = None
    dag_id: str | None = None
    params: dict[str, str] = field(default_factory=dict)
    is_alarm: bool = False
    signature: tuple[date, str] | None = None

    def unless_signed_off(self, condition: str, day: date, facts: Iterable[object]) -> "Need":
        """For what only a person can judge. It is listed again if the `facts` change."""
        key = hashlib.sha256(repr([self.kind, *map(str, (day, *facts))]).encode()).hexdigest()[:8]
        remedy = f"{condition}: settle sign-off {day} --item {key} --reason TEXT"
        return replace(self, remedies=(*self.remedies, remedy), signature=(day, key))

    def __str__(self) -> str:
        return "\n".join([self.what, *self.details, *self.remedies])


# Each is a module of this package, with a function `find`.
SUBJECTS = ("day", "own_bill", "money")
_ROUTINE = ("warnings", "stage due", "not invoiced", "claimed")


@Cached
def _unsigned(store: Store, history: History, subject: str, today: date) -> list[Need]:
    signed = {(each.operating_day, key) for each in history.of_kind(Review) for key in each.keys}
    return [
        each
        for each in import_module(f"{__package__}.{subject}_items").find(store, history, today)
        if each.signature not in signed
    ]


def needs_of(store: Store, today: date | None = None, about: Iterable[str] = SUBJECTS) -> list[Need]:
    """Routine kinds come last."""
    found = []
    for subject in about:
        try:
            found += _unsigned.now(store, subject, today or store.settings.today)
        except (UsageError, DamagedStoreError) as error:  # The rest of the list still holds.
            found.append(Need("fault", f"This list is incomplete. {error}", (), is_alarm=True))
    return sorted(found, key=lambda need: need.kind in _ROUTINE)


def by_kind(needs: Iterable[Need]) -> dict[str, list[Need]]:
    """So that many of one kind need not hide the other kinds."""
    kinds: dict[str, list[Need]] = {}
    for need in needs:
        kinds.setdefault(need.kind, []).append(need)
    return kinds
