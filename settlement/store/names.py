"""Finds a location in a published version, and says what may have been meant by a name that is not there."""

from collections.abc import Iterable

from settlement.common.errors import UsageError
from settlement.common.words import did_you_mean
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.stored import few_rows_of, select_kept

_MAX_NAMED = 20


def owners_in(history: History, *runs: Run) -> dict[str, str]:
    """Each location's participant."""
    registered = select_kept(history, "registered_locations", runs)
    return dict(few_rows_of(f"select distinct location, participant from ({registered}) order by all"))


def owner_of(history: History, run: Run, location: str) -> str:
    owners = owners_in(history, run)
    if location in owners:
        return owners[location]
    missing = f"Version {run.version} of {run.operating_day} has no location {location!r}."
    if own := [name for name, participant in owners.items() if participant.casefold() == location.casefold()]:
        more = f" and {len(own) - _MAX_NAMED} more" if len(own) > _MAX_NAMED else ""
        raise UsageError(f"{missing} That is a participant, whose locations are {', '.join(own[:_MAX_NAMED])}{more}.")
    advice = did_you_mean(location, set(owners)) or " The view registered_locations lists those of the latest."
    raise UsageError(missing + advice)


def require_participant(history: History, runs: Iterable[Run], participant: str) -> None:
    """A mistyped filter must not look like an empty answer."""
    totals = select_kept(history, "statement_totals", runs)
    known = {name for (name,) in few_rows_of(f"select distinct participant from ({totals})")}
    if participant not in known:
        raise UsageError(
            f"There is no participant {participant!r} in these statements.{did_you_mean(participant, known)}"
        )


def require_asset_owner(history: History, runs: Iterable[Run], name: str) -> None:
    lines = select_kept(history, "charges", runs)
    known = {each for (each,) in few_rows_of(f"select distinct asset_owner from ({lines})") if each}
    if name not in known:
        raise UsageError(f"There is no asset owner {name!r} in these statements.{did_you_mean(name, known)}")
