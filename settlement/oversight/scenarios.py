"""Runs scenarios: a few given rows, and the lines that the rules should make of them. Nothing is gated or recorded."""

import csv
import io
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextvars import Context
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import Field

from settlement.common.commands import Asked, Exit, Listing, Results, command, shows
from settlement.common.database import select_rows
from settlement.common.errors import RefusedInputError, UsageError
from settlement.common.periods import Month, Period
from settlement.common.words import counted
from settlement.intake.appending import append_files
from settlement.readers.naming import InputFile
from settlement.rules.calendar import OperatingDay, parse_time
from settlement.rules.feeds import Feed
from settlement.rules.files import RuleFile
from settlement.rules.parameters import parse_overrides
from settlement.rules.rulebook import Rulebook
from settlement.rules.terms import Declared
from settlement.runs.day import open_day
from settlement.runs.own_rules import sound_rulebook
from settlement.store.arguments import FilePath
from settlement.store.settings import StorePath
from settlement.store.store import Store


class Scenario(Declared):
    """`given` has CSV text by feed. `expect` has every line of each charge type that it or `no_lines` names."""

    day: Period
    given: dict[str, str]
    parameters: dict[str, Any]
    earlier: dict[str, str] = Field(default={})
    expect: str = ""
    no_lines: tuple[str, ...] = ()


@dataclass(frozen=True)
class ScenarioResult:
    file: str
    name: str
    differences: tuple[str, ...]


@command("rules test", "", files=("FILE...", "Default: those in rules/scenarios/."))
def run_scenarios(files: Iterable[FilePath] = (), *, store: StorePath = None) -> list[ScenarioResult]:
    """Runs scenarios by the store's rules, and lists those whose lines are not as expected."""
    opened = Store.open(store, or_new=True)
    for path in (files := list(files)):
        if not Path(path).is_file():
            raise UsageError(f"{path} is not a file.")
    given = [RuleFile(PurePosixPath(path), Path(path).read_text(encoding="utf-8-sig"), str(path)) for path in files]
    own = [file for file in opened.rules.own if file.path.parts[0] == "scenarios"]
    if not (results := [result for file in given or own for result in run_file(opened, file)]):
        raise UsageError(f"There is no scenario to run. They go in {opened.root / 'rules/scenarios'}.")
    return results


@shows(run_scenarios)
def _show_scenarios(results: list[ScenarioResult], _: Asked) -> Results:
    failed = [each for each in results if each.differences]
    yield Listing.of(failed, "file name differences", is_optional=True)
    yield f"{len(results) - len(failed):,} of {counted(len(results), 'scenario')} passed."
    if failed:
        yield Exit.DIFFERENT


def run_file(store: Store, file: RuleFile) -> Iterator[ScenarioResult]:
    """Each table of the file is a scenario. The file's own `day`, `parameters` and `given` come before each one's."""
    shared = file.declared
    for name in (each for each in shared if each not in ("day", "given", "parameters")):
        with file.blamed():
            parameters = {"parameters": shared.get("parameters", {}) | shared[name].get("parameters", {})}
            scenario = Scenario.model_validate({"day": shared.get("day"), "given": {}} | shared[name] | parameters)
            differences = tuple(_differences(store, scenario, shared.get("given", {})))
        yield ScenarioResult(file.label, name, differences)


def _differences(store: Store, scenario: Scenario, shared: Mapping[str, str]) -> Iterator[str]:
    expected = {_line_of(row, isinstance(scenario.day, Month)): row["amount"] for row in _rows(scenario.expect)}
    if not (charge_types := {*scenario.no_lines, *(key[2] for key in expected)}):
        raise ValueError("a scenario must `expect` some lines, or name the charge types that have `no_lines`")
    if unknown := charge_types - store.rules.charge_types:
        raise ValueError(f"there is no charge type {unknown.pop()}")
    found = _lines(store, scenario, shared)
    for key in sorted(each for each in {*expected, *found} if each[2] in charge_types):
        if (wanted := Decimal(expected.get(key, 0))) != found.get(key, 0):
            yield f"{', '.join(key)}: expected {wanted}, found {found.get(key, 0)}"


def _line_of(row: Mapping[str, Any], is_month: bool) -> tuple[str, str, str]:
    if is_month:
        return row["reference"], row["participant"], row["charge_type"]
    return row["location"], f"hour {int(row['hour'])}", row["charge_type"]


def _lines(store: Store, scenario: Scenario, shared: Mapping[str, str]) -> dict[tuple[str, str, str], Decimal]:
    tariff = store.tariff_on(scenario.day, parse_overrides(scenario.parameters, store.rules.parameters))
    rulebook, day = sound_rulebook(store, scenario.day, tariff), store.operating_day(scenario.day)
    with tempfile.TemporaryDirectory() as folder:
        if store.rules.own:
            shutil.copytree(store.root / "rules", Path(folder, "rules"))
        files = [InputFile(Path(folder, f"{name}.csv"), ()) for name in {**shared, **scenario.given}]
        for path in (file.path for file in files):
            rows = [row for given in (shared, scenario.given) for row in _rows(given.get(path.stem, ""))]
            path.write_text(_as_csv(store.rules.feed_named(path.stem), rows, day), encoding="utf-8")
        try:
            # In a context of its own, so that no error says that an event was recorded.
            Context().run(append_files, trial := Store(Path(folder), store.settings), files)
        except RefusedInputError as refused:
            raise ValueError(f"its rows were refused: {str(refused.problems[0]).removeprefix(f'{folder}/')}") from None
        earlier = dict(_earlier_tables(rulebook, scenario.earlier))
        with open_day(trial.history(), day, rulebook, tariff, more=earlier) as builder:
            lines = builder.query("select *, location as reference from charges").rows()
    return {_line_of(x | {"hour": day.hour_of(x["hour_end"])}, day.is_month): x["amount"] for x in lines}


def _earlier_tables(rulebook: Rulebook, given: Mapping[str, str]) -> Iterator[tuple[str, str]]:
    """What earlier months would have kept. A column that is not given is blank."""
    carried = {each.name: each for each in rulebook.carried_tables}
    for name, text in given.items():
        types = {"month": "DATE", **carried[name].types}
        yield f"earlier_{name}", select_rows(types, ([row.get(each) for each in types] for row in _rows(text)))


def _rows(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(map(str.strip, text.strip().splitlines()), skipinitialspace=True, restval=""))


def _as_csv(feed: Feed, rows: list[dict[str, str]], day: OperatingDay) -> str:
    """A span stands for each period that ends in it. A later row changes the cells of an earlier one with its key."""
    by_key: dict[tuple[object, ...], dict[str, object]] = {}
    times = [each.name for each in feed.columns if each.field.unit == "time" and each.name != feed.period_column]
    for row in rows:
        periods: list[dict[str, object]] = [{}]
        if feed.period_column and feed.step:
            span = row[feed.period_column].split(" to ")
            start, end = (
                (day.start, day.end)
                if span in (["all day"], ["all month"])
                else (_moment(span[at], day) for at in (0, -1))
            )
            periods = [{feed.period_column: end - at * feed.step} for at in range((end - start) // feed.step or 1)]
        for period in periods:
            cells = row | period | {name: _moment(row[name], day) for name in times if row.get(name)}
            by_key.setdefault(tuple(map(cells.get, (*feed.key, *["mw"] * feed.is_curve))), {}).update(cells)
    writer = csv.DictWriter(text := io.StringIO(), list(dict.fromkeys(name for row in by_key.values() for name in row)))
    writer.writeheader()
    writer.writerows(by_key.values())
    return text.getvalue()


def _moment(text: str, day: OperatingDay) -> datetime:
    """A time is the hours and minutes since the day began, so -01:00 is on the day before and 25:00 may exist.

    One with a date is by the market's clock.
    """
    if re.match(r"\d{4}-", text):
        return parse_time(text if ":" in text else f"{text} 00:00", day.zone)
    if not (found := re.fullmatch(r"(-?)(\d\d):(\d\d)", text)):
        raise ValueError(f"{text!r} is not a time, such as 14:05 or 2014-07-01 14:05")
    return day.start + (-1 if found[1] else 1) * timedelta(hours=int(found[2]), minutes=int(found[3]))
