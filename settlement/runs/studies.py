"""Settles published days again under other parameters or rules, on the inputs that they read. It records nothing."""

import copy
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import pyarrow as pa

from settlement.common.builder import FAULTS_OF_DATA, Builder
from settlement.common.database import literal, usable_cores
from settlement.common.errors import UsageError
from settlement.common.words import listed
from settlement.rules.files import RuleFiles
from settlement.rules.parameters import Tariff, entries_of, parse_overrides, recorded_tariff
from settlement.rules.rulebook import Rulebook
from settlement.runs.day import open_day
from settlement.runs.own_rules import sound_rulebook
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.store import Store
from settlement.store.stored import select_kept

MAX_SCENARIOS = 50
# Each day of SPP's size that is open takes about 0.4 GB.
_MAX_DAYS_AT_ONCE = 3
_TOTALS = """
    select {name} as scenario, {day} as operating_day, participant, charge_type,
        sum(if(is_studied, 0, amount))::decimal(18, 2) as published,
        sum(if(is_studied, amount, 0))::decimal(18, 2) as studied
    from (
        select participant, charge_type, amount, true as is_studied from charges
        union all select participant, charge_type, amount, false from ({published})
    )
    group by participant, charge_type
"""


@dataclass(frozen=True)
class Scenario:
    """`values` are parameters, in the form that the log records. `rules` take the place of the store's own."""

    name: str
    values: Mapping[str, str]
    rules: RuleFiles | None


def scenarios_of(store: Store, parameters: Mapping[str, object], folder: Path | None) -> list[Scenario]:
    """One for each combination of the values, where a parameter has a list of them."""
    if folder and not (folder / "sql").is_dir():
        raise UsageError(f"{folder} has no folder sql/. Name one that is laid out as a store's rules/ is.")
    if not folder and not parameters:
        raise UsageError("Say what to try, with --set KEY=VALUE or --rules DIR.")
    rules = RuleFiles.of_folder(folder) if folder else None
    known, choices = (rules or store.rules).parameters, {}
    for name, given in entries_of(parameters, known):
        if name == "scope":
            raise UsageError("scope is the store's own setting, not a parameter to try.")
        values = (known[name].parse(each) for each in (given if isinstance(given, list | tuple) else [given]))
        choices[name] = [*dict.fromkeys(Tariff({name: each}, known).as_text()[name] for each in values)]
    found: list[Scenario] = []
    for chosen in product(*choices.values()):
        if len(found) == MAX_SCENARIOS:
            raise UsageError(f"A study takes at most {MAX_SCENARIOS} combinations of values.")
        tried = dict(zip(choices, chosen, strict=True))
        parts = [*([f"rules of {folder.resolve().name}"] if folder else []), *map("=".join, tried.items())]
        found.append(Scenario(", ".join(parts), tried, rules))
    if not found:
        raise UsageError("A parameter has no value to try.")
    return found


def daily_totals(
    store: Store, versions: Sequence[Run], scenarios: Sequence[Scenario], on_step: Callable[[int], object]
) -> Iterator[pa.Table]:
    """For each version and scenario: what was published and what is studied, by participant and charge type."""
    history, under_way = store.history(), deque[tuple[str, Builder, Future[pa.Table]]]()
    plans = [(run, each, *_rules_for(store, history, run, each)) for run in versions for each in scenarios]
    for name in scenarios[0].values.keys() - {name for *_, tariff in plans for name in tariff.values}:
        raise UsageError(f"{name} plays no part in the rules by which these days were published.")

    def finish() -> pa.Table:
        what, builder, totals = under_way.popleft()
        with builder:
            try:
                rows = totals.result()
            except FAULTS_OF_DATA as error:
                raise UsageError(f"{what} cannot be computed: {str(error).splitlines()[0]}") from None
        if history.scope == "market" and (net := sum(rows["studied"].to_pylist())):
            raise UsageError(f"{what} does not balance: its lines add up to {net:,}. So it could not be published.")
        on_step(len(plans))
        return rows

    try:
        for run, scenario, rulebook, tariff in plans:
            day, published = run.operating_day, select_kept(history, "charges", [run])
            query = _TOTALS.format(name=literal(scenario.name), day=literal(day), published=published)
            builder = open_day(history.until(run.as_of), store.operating_day(day), rulebook, tariff)
            under_way.append((f"{day} with {scenario.name}", builder, builder.start(_answer, builder, query)))
            if len(under_way) >= min(usable_cores(), _MAX_DAYS_AT_ONCE):
                yield finish()
        while under_way:
            yield finish()
    finally:
        for _, builder, _ in under_way:
            builder.close()


def _answer(builder: Builder, query: str) -> pa.Table:
    return builder.query(query).to_arrow_table()


def _rules_for(store: Store, history: History, run: Run, scenario: Scenario) -> tuple[Rulebook, Tariff]:
    """A version keeps its own rules unless others are asked for, so that a difference is the parameter's alone."""
    own, day = rulebook_of(history, run), run.operating_day
    if not scenario.rules and "rulebook" not in scenario.values:
        tried = {name: text for name, text in scenario.values.items() if name in run.parameters}
        return own, recorded_tariff({**run.parameters, **tried}, own.parameters)
    trial = copy.copy(store)
    trial.rules = scenario.rules or store.rules
    trial.__dict__.pop("overrides", None)
    tariff = trial.tariff_on(day, parse_overrides(scenario.values, trial.rules.parameters))
    rulebook = sound_rulebook(trial, day, tariff)
    if unfed := [name for name in rulebook.feeds if name not in history.feeds]:
        raise UsageError(f"These rules read {listed(unfed)}, which the store has never had.")
    return rulebook, tariff
