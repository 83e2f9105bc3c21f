"""What is particular to a month: which months a store has, and what each reads of those before it."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache

from settlement.common.builder import Builder
from settlement.common.periods import Month, days_of
from settlement.rules.calendar import OperatingDay
from settlement.rules.rulebook import Rulebook
from settlement.runs.arrivals import Arrivals
from settlement.runs.basis import Basis
from settlement.runs.day import spans_of
from settlement.runs.schedule import days_with_inputs, rulebook_if_any
from settlement.store.changes import Watch
from settlement.store.history import History
from settlement.store.store import Store

_BEHIND_CARRIED: dict[str, set[str]] = {}


def months_to_settle(store: Store, history: History, days: Iterable[date]) -> list[Month]:
    """The months of these days that have a charge in force. If it has feeds of its own, the store must have one."""

    @cache
    def is_fed(*feeds: str) -> bool:
        own = [name for name in feeds if name not in store.rules.daily_feeds]
        return not own or history.has_rows_of(*own)

    if not any(is_fed(*each) for each in store.rules.monthly_reads):
        return []
    dismissed = history.days("select dismisses from events where dismisses is not null")
    partial = {each for each in dismissed if isinstance(each, Month) and not is_whole(store, Arrivals(history), each)}
    months = sorted(set(map(Month.of, days)) - partial)
    return [each for each in months if (rulebook := rulebook_if_any(store, each)) and is_fed(*rulebook.feeds)]


def is_whole(store: Store, arrivals: Arrivals, month: date) -> bool:
    """Whether each of its days has inputs."""
    return len(days_with_inputs(store, arrivals, days_of(month))) == month.day


def earlier_watches(store: Store, history: History, basis: Basis) -> Iterator[Watch]:
    """The rows behind what a month read of earlier ones, since both that month and those were last settled."""
    rulebook = basis.rulebook
    for version in history.months_before(basis.day, rulebook.months_back):
        month, settled = version.operating_day, history.last_settled(version.operating_day) or version
        for span in spans_of(OperatingDay(month, store.settings.zone, rulebook.terms.line), rulebook, basis.tariff):
            watch = Watch(span, max(basis.as_of, settled.as_of))
            if span.feed.name in _feeds_behind_carried(rulebook) and watch.may_have_changed(history):
                yield watch


def _feeds_behind_carried(rulebook: Rulebook) -> set[str]:
    if rulebook.sha256 not in _BEHIND_CARRIED:
        found, unread = set[str](), [each.name for each in rulebook.carried_tables]
        with Builder(dict.fromkeys(rulebook.feeds, "select 1") | rulebook.models, rulebook.macros) as builder:
            while unread:
                found.add(name := unread.pop())
                unread += {*builder.reads(str(builder.models[name]))} - found
        _BEHIND_CARRIED[rulebook.sha256] = found & rulebook.feeds.keys()
    return _BEHIND_CARRIED[rulebook.sha256]
