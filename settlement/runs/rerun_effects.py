"""Published days whose version in force may no longer be right, and what a rerun would move."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from settlement.common.builder import Builder
from settlement.common.notices import Notice
from settlement.common.words import listed
from settlement.rules.suites import acceptable_checks
from settlement.runs.status import DayStatus
from settlement.runs.steps import Request, Settling
from settlement.runs.version import select_line_changes
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import select_kept


@dataclass(frozen=True)
class Move:
    """A participant whose lines a run would change."""

    participant: str
    earlier_total: Decimal
    total: Decimal
    lines: int

    @property
    def difference(self) -> Decimal:
        return self.total - self.earlier_total


def in_words(moved: Iterable[Move]) -> str:
    largest = sorted(moved, key=lambda move: -abs(move.difference))
    return listed([f"{move.participant} by {move.difference:+,}" for move in largest])


def outdated_notice(store: Store, history: History, status: DayStatus) -> Notice:
    """For a day that is stale, blocked or held. It is an alarm unless a rerun would change no amount."""
    day = status.operating_day
    moved = moves_of_rerun(store, history, day)
    effect = "lacks inputs, so what it would move is unknown" if moved is None else "now would move nothing"
    message = f"{day} is {status.why_outdated}. A rerun {f'would move {in_words(moved)}' if moved else effect}."
    return Notice(status.state, message, day=day, is_alarm=moved != ())


def moves(builder: Builder, history: History, day: date) -> tuple[Move, ...]:
    """The builder's lines against those of the version in force."""
    in_force = select_kept(history, "charges", [history.latest_version(day)])
    rows = builder.query(f"""
        select participant, sum(earlier_amount), sum(amount), count(*) filter (difference <> 0) as changed
        from ({select_line_changes(in_force, "from charges")})
        group by participant having changed > 0 order by participant
    """).fetchall()
    return tuple(Move(*row) for row in rows)


def moves_of_rerun(store: Store, history: History, day: date) -> tuple[Move, ...] | None:
    """Ignores failures of the checks that a person may accept."""
    with Settling(store, Request(day, accept=tuple(acceptable_checks(store.rules))), as_of=history.head) as settling:
        settling.check("inputs")
        if not settling.is_blocked:
            settling.compute()
        return None if settling.is_blocked else moves(settling.builder, history, day)
