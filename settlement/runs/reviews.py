"""What a person says of a day: that suspect values are right, that its warnings were seen, or that it was mistyped."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from settlement.common.builder import run_sql
from settlement.common.commands import Asked, Messages, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import Action, action
from settlement.common.periods import Month, days_of
from settlement.common.words import did_you_mean
from settlement.rules.suites import names_in
from settlement.runs.arrivals import Arrivals
from settlement.runs.findings import SUSPECT_VALUE
from settlement.runs.schedule import days_with_inputs
from settlement.store.arguments import Day, as_date, for_the_record
from settlement.store.events import Review, Run
from settlement.store.history import History
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.store.stored import select_kept
from settlement.warehouse.derived import changing


@dataclass(frozen=True)
class Reviewed:
    """`covered` are the findings or warnings that the event is about."""

    event: int
    operating_day: date
    covered: tuple[str, ...]


@command(
    "confirm",
    '2013-06-12 CITY_LOAD --reason "A new smelter came on line"',
    subject=("NAME", "The location, node, feed or parameter. Default: all."),
    withdraw=("--withdraw", "Take back a confirmation, an acceptance or a sign-off of these values."),
)
def confirm(
    day: Day, subject: str | None = None, *, reason: str, withdraw: bool = False, store: StorePath = None
) -> Reviewed:
    """Confirms suspect values that the day's last run found, so that they stand in every later run."""
    with changing(store) as opened:
        record = _withdraw if withdraw else _confirm_values
        return record(opened, as_date(day), subject, for_the_record(reason, "--reason"))


@shows(confirm)
def _show_confirmed(reviewed: Reviewed, asked: Asked) -> Messages:
    done = "withdrew the confirmation of" if asked.withdraw else "confirmed"
    yield "\n    ".join([f"Event {reviewed.event}: {done}", *reviewed.covered])
    yield str(rerun_of(Store.open(asked.store).history(), reviewed.operating_day))


def open_warnings(history: History, days: Iterable[date]) -> dict[date, dict[str, str]]:
    """The checks that warned in each day's last unblocked run and are not signed off, each with a key for its rows."""
    runs, found = list(filter(None, map(history.last_settled, days))), defaultdict[date, dict[str, str]](dict)
    if not runs:
        return {}
    confirmed = {run.operating_day: history.confirmed(run.operating_day) for run in runs}
    for day, check, key in _warning_keys(history, runs):
        if key not in confirmed[day]:
            found[day][check] = key
    return dict(found)


def _confirm_values(store: Store, day: date, subject: str | None, reason: str) -> Reviewed:
    """It covers the values that the day's last run showed, and so none that has changed since."""
    history = store.history()
    if day not in history.runs:
        raise UsageError(f"{day} has not been run, so it has no findings yet.", action("To run it", "run", day))
    findings = _findings_of(history, history.runs[day][-1])
    if not (chosen := [each for each in findings if subject in (None, each[0])]):
        named = f" for {subject!r}.{did_you_mean(subject, {each[0] for each in findings})}" if subject else "."
        raise UsageError(f"The last run of {day} found no suspect value{named}")
    keys = tuple(key for *_, of_finding in chosen for key in of_finding)
    review = Review(operating_day=day, outcome="confirmed", subject=subject, keys=keys, reason=reason)
    return Reviewed(_record(store, review), day, tuple(each[1] for each in chosen))


def _withdraw(store: Store, day: date, subject: str | None, reason: str) -> Reviewed:
    """The values are suspect again, and the day's warning of them is no longer signed off."""
    history = store.history()
    runs, confirmed = history.runs.get(day, []), history.confirmed(day)
    standing = [each for each in _findings_of(history, *runs) if confirmed & {*each[2]}]
    chosen = [each for each in standing if subject in (None, each[0])]
    by_name = [name for name, _ in history.accepted_by_name(day) if name in names_in(store.rules, "findings")]
    if not chosen and (subject or not by_name):
        named = f" for {subject!r}.{did_you_mean(subject, {each[0] for each in standing})}" if subject else "."
        raise UsageError(f"{day} has no confirmed value{named}")
    keys = {key for *_, of_finding in chosen for key in of_finding}
    keys |= {key for _, check, key in _warning_keys(history, runs) if check == SUSPECT_VALUE}
    review = Review(operating_day=day, outcome="withdrawn", subject=subject, keys=tuple(sorted(keys)), reason=reason)
    return Reviewed(_record(store, review), day, tuple(dict.fromkeys([each[1] for each in chosen] or by_name)))


def _warning_keys(history: History, runs: list[Run]) -> list[tuple[date, str, str]]:
    periods = {run.run_id: run.operating_day for run in runs}
    rows = run_sql(f"""
        select run_id, check_name, left(md5(concat(operating_day, check_name, offending_rows::text)), 16)
        from ({select_kept(history, "gate_results", runs)}) where outcome = 'warned'
        order by operating_day, 2, 3
    """).fetchall()
    return [(periods[run_id], check, key) for run_id, check, key in rows]


def sign_off_days(store: Store, days: list[date], reason: str) -> list[Reviewed]:
    """It also confirms the values that were warned of, which then count as usual."""
    history, signed = store.history(), []
    for day, warnings in open_warnings(history, days).items():
        values = [key for *_, keys in _findings_of(history, history.last_settled(day)) for key in keys]
        review = Review(operating_day=day, outcome="signed off", keys=(*warnings.values(), *values), reason=reason)
        signed.append(Reviewed(_record(store, review), day, tuple(warnings)))
    return signed


def sign_off_item(store: Store, day: date, key: str, subject: str, reason: str) -> Reviewed:
    review = Review(operating_day=day, outcome="signed off", subject=subject, keys=(key,), reason=reason)
    return Reviewed(_record(store, review), day, (subject,))


def dismiss_day(store: Store, day: date, reason: str) -> int:
    history = store.history()
    arrivals = Arrivals(history)
    if history.versions(day) or len(days_with_inputs(store, arrivals, days_of(day))) == len(days_of(day)):
        raise UsageError(f"{day} has inputs or a version, so it cannot be dismissed. Rows leave by `settle retract`.")
    if not isinstance(day, Month) and not history.rows("select 1 from runs where operating_day = :day", day=day):
        raise UsageError(f"{day} has never been run, so there is nothing to dismiss.")
    return _record(store, Review(operating_day=day, outcome="dismissed", reason=reason))


def _findings_of(history: History, *runs: Run | None) -> list[tuple[str, str, list[str]]]:
    kept = select_kept(history, "suspect_values", runs)
    return run_sql(f"select subject, detail, value_keys from ({kept}) order by at_stake desc").fetchall()


def _record(store: Store, review: Review) -> int:
    """The same command, repeated, records nothing more."""

    def is_it(event: object) -> bool:
        return isinstance(event, Review) and (event.summary, event.keys) == (review.summary, review.keys)

    store.append(lambda history: None if history.head and is_it(history.event(history.head)) else review)
    recorded = (each.number for each in reversed(store.history().of_kind(Review)) if is_it(each))
    return next(recorded, 0)  # A rehearsal records nothing.


def rerun_of(history: History, day: date) -> Action:
    """A day that was blocked is run again for the stage that it was blocked at."""
    return action(
        "To settle the day", "run", day, stage=history.runs[day][-1].asked_stage if day in history.runs else None
    )
