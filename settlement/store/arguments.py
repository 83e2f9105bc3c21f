"""Checks what callers give: days, times, amounts, paths, versions, names, and reasons for the record."""

import os
import re
from collections.abc import Iterable
from datetime import date, datetime, time
from decimal import Decimal, InvalidOperation
from pathlib import Path
from zoneinfo import ZoneInfo

from settlement.common.database import literal
from settlement.common.errors import UsageError
from settlement.common.notices import action
from settlement.common.periods import Month, last_day
from settlement.common.words import did_you_mean
from settlement.readers.naming import InputFile, find_files, printable
from settlement.rules.calendar import DAY, YEARS, days_between, parse_date, parse_time
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import few_rows_of, select_kept

Day = date | str
Time = datetime | str
FilePath = str | os.PathLike[str]

_PLACEHOLDERS = ("TEXT", "REASON", "NOTE")
_MAX_DAYS = 3660
_MAX_AMOUNT = 10**8
_FORMAT_SUFFIXES = {".csv", ".html", ".json", ".parquet", ".pdf", ".xls", ".xlsx"}
MAX_DAYS_AHEAD = 31
_MAX_NAMED = 20


def as_date(day: Day) -> date:
    try:
        parsed = parse_date(str(day))
    except ValueError as error:
        raise UsageError(f"{str(day)!r} {error}.") from None
    if parsed.year not in YEARS:
        raise UsageError(f"{parsed} is outside the years {YEARS[0]} to {YEARS[-1]}.")
    return parsed


def as_day_or_month(given: Day) -> date:
    if not re.fullmatch(r"[0-9]{4}-[0-9]{2}", text := str(given)):
        return as_date(given)
    if not "01" <= text[5:] <= "12":
        raise UsageError(f"{text!r} is not a month of the calendar.")
    return Month.of(as_date(f"{text}-01"))


def as_days_or_months(first: Day, last: Day | None) -> list[date]:
    start, end = as_day_or_month(first), as_day_or_month(last or first)
    if isinstance(start, Month) != isinstance(end, Month):
        raise UsageError(f"A range is of days or of months, so it cannot run from {start} to {end}.")
    require_in_order(start, end)
    days = as_days(last_day(start), last_day(end))
    return [*dict.fromkeys(map(Month.of, days))] if isinstance(start, Month) else days


def as_days(first: Day, last: Day | None) -> list[date]:
    start, end = as_date(first), as_date(last or first)
    require_in_order(start, end)
    if (end - start).days >= _MAX_DAYS:
        raise UsageError(f"{end} is too far off; one command takes at most {_MAX_DAYS:,} days.")
    return days_between(start, end)


def require_in_order(first: date, last: date) -> None:
    if last < first:
        raise UsageError(f"The last day, {last}, is before the first, {first}.")


def as_event(store: Store, given: int | Day) -> int:
    """An event's number, `now`, or a date, which stands for the last event that was recorded by its end."""
    history, text = store.history(), str(given).strip()
    if text == "now":
        return history.head
    if re.fullmatch(r"-?[0-9]+", text):
        if not 1 <= int(text) <= history.head:
            raise UsageError(f"There is no event {text}; the last is {history.head}.")
        return int(text)
    end = datetime.combine(as_date(text) + DAY, time(), store.settings.zone)
    recorded = history.rows("select event, recorded_at from events")
    # The log is read up to an event, so none is taken that follows a later one, even if its clock was wrong.
    first_later = min((event for event, at in recorded if datetime.fromisoformat(at) >= end), default=history.head + 1)
    if first_later == 1:
        raise UsageError(f"Nothing had been recorded by {text}. --as-of goes by when events were recorded.")
    return int(first_later - 1)


def as_choices(settings: Iterable[str]) -> dict[str, list[str]]:
    """The values that each `--set KEY=VALUE` gives, by key."""
    choices: dict[str, list[str]] = {}
    for setting in settings:
        name, is_given, value = setting.partition("=")
        if not is_given:
            raise UsageError(f"--set takes KEY=VALUE, such as oome.capped=false, not {setting!r}.")
        choices.setdefault(name.strip(), []).append(value)
    return choices


def as_time(given: Time, zone: ZoneInfo) -> datetime:
    text = given.isoformat() if isinstance(given, datetime) else given.strip()
    try:
        if text.endswith("24:00"):
            return parse_time(f"{parse_date(text[:10]) + DAY} 00:00", zone)
        return parse_time(text, zone)
    except ValueError as error:
        raise UsageError(f"{text!r} {error}.") from None


def as_amount(given: Decimal | str, what: str, *, decimals: int) -> Decimal:
    try:
        amount = Decimal(str(given))
        if 0 <= amount < _MAX_AMOUNT and amount == round(amount, decimals):
            return amount
    except InvalidOperation:
        pass
    raise UsageError(f"{what} is a number of 0 or more with at most {decimals} decimals, not {given!r}.")


def as_money(given: Decimal | str) -> Decimal:
    """An amount of either sign. A comma could be a decimal mark, so none is taken."""
    if not re.fullmatch(r"[-+]?[0-9]{1,12}(\.[0-9]{1,2})?", str(given)) or not Decimal(given):
        raise UsageError(f"An amount is written as 1234.50 or -1234.50, and is not 0. This is {str(given)!r}.")
    return Decimal(given).quantize(Decimal("0.01"))


def files_at(paths: FilePath | Iterable[FilePath], store: Store) -> tuple[list[InputFile], list[str]]:
    given = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not given:
        raise UsageError("Name at least one file or folder to read.")
    options = store.reading_options()
    return find_files(given, outside=store.root, is_wanted=options.reads, is_roll_up=options.is_roll_up)


def as_output_file(given: FilePath, suffix: str) -> Path:
    path = Path(given)
    if path.is_dir():
        raise UsageError(f"{path} is a folder. Name the file to write, such as {path / f'out{suffix}'}.")
    if path.suffix.lower() in _FORMAT_SUFFIXES - {suffix}:
        raise UsageError(f"This writes only {suffix} files, so {path} would not be what its name says.")
    return path


def for_the_record(text: str | None, option: str) -> str:
    if not text or not text.strip():
        raise UsageError(f"Say why with {option}: it goes on the record.")
    if text.strip(" \"'<>").upper() in _PLACEHOLDERS or not any(map(str.isalnum, text)):
        raise UsageError(f"{text!r} only stands for a reason. Say why in your own words with {option}.")
    return printable(text.strip())


def published_version(history: History, day: date, version: int | None) -> Run:
    """The latest, unless one is named."""
    versions = history.versions(day)
    if not versions:
        raise UsageError(
            f"{day} has no published version.", action("To see why", "status"), action("To make one", "run", day)
        )
    if version is not None and not 1 <= version <= len(versions):
        raise UsageError(f"{day} has no version {version}; its latest is {len(versions)}.")
    return versions[(version or 0) - 1]


def date_to_record(store: Store, given: date | None) -> date:
    """By default today."""
    if given and (given - store.settings.today).days > MAX_DAYS_AHEAD:
        raise UsageError(f"{given} is over {MAX_DAYS_AHEAD} days ahead, so it may be mistyped. Nothing was recorded.")
    return given or store.settings.today


def as_period(from_day: Day | None, to_day: Day | None) -> tuple[date | None, date | None]:
    first, last = (as_date(day) if day else None for day in (from_day, to_day))
    require_in_order(first or date.min, last or date.max)
    return first, last


def owners_in(history: History, *runs: Run) -> dict[str, str]:
    """Each location's participant."""
    registered = select_kept(history, "registered_locations", runs)
    return dict(few_rows_of(f"select distinct location, participant from ({registered}) order by all"))


def owner_of(history: History, run: Run, location: str) -> str:
    owners = owners_in(history, run)
    if location in owners:
        return owners[location]
    noun = "reference" if isinstance(run.operating_day, Month) else "location"
    missing = f"Version {run.version} of {run.operating_day} has no {noun} {location!r}."
    if own := [name for name, participant in owners.items() if participant.casefold() == location.casefold()]:
        more = f" and {len(own) - _MAX_NAMED} more" if len(own) > _MAX_NAMED else ""
        raise UsageError(f"{missing} That is a participant, whose {noun}s are {', '.join(own[:_MAX_NAMED])}{more}.")
    view = "monthly_charges" if noun == "reference" else "registered_locations"
    advice = did_you_mean(location, set(owners)) or f" The view {view} lists those of the latest."
    raise UsageError(missing + advice)


def holders_of(history: History, run: Run, location: str, participant: str | None = None) -> list[str]:
    """A location has one participant on a day. A month's reference may have several, which `participant` narrows."""
    owner_of(history, run, location)
    registered = select_kept(history, "registered_locations", [run])
    query = f"select participant from ({registered}) where location = {literal(location)} order by all"
    holders = [name for (name,) in few_rows_of(query)]
    if participant not in (None, *holders):
        raise UsageError(f"In {run.operating_day}, {location} is of {' and '.join(holders)}, not of {participant!r}.")
    return [participant] if participant else holders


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
