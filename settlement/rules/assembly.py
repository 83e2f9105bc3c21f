"""Assembles a market's rulebook from the rule files."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from datetime import date
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from settlement.common.database import literal, select_nothing
from settlement.common.errors import FaultyRuleError
from settlement.common.periods import Month
from settlement.rules.charges import (
    LINE_TYPES,
    MONTHLY_TYPES,
    ChargeFiles,
    charge_models,
    monthly_models,
    read_charges,
    require_fed_pools,
    require_paid_pools,
    select_charge_types,
    shares_table,
    with_pools_taken,
    with_share_explained,
)
from settlement.rules.feeds import ESTIMATED, Feed
from settlement.rules.fields import types_of
from settlement.rules.files import BUILT_IN, MONTHLY, RuleFile, RuleFiles, monthly
from settlement.rules.parameters import NoRulebookError, Tariff
from settlement.rules.rulebook import Charge, FeedRead, Rulebook
from settlement.rules.suites import Expectation, gate_of, judged_elsewhere, suite_of
from settlement.rules.tables import Table, merged_tables
from settlement.rules.terms import Terms

# Tables that the engine gives to the rules, or to their checks. No file may take one of these names.
_GIVEN = {
    *("settled_day", "tariff", "calendar", "waivers", "sources", "location_mentions", "gate_results"),
    *("refused_files", "feed_arrivals", "recent_positions", "recent_totals", "year_of_instructions"),
    *("validation_terms", "feed_roles", "hourly_values", "row_revisions", "misdated_files", "earlier_findings"),
    *("earlier_profiles", "confirmed_values", "published_owners", "unexplained_parameters", "unapproved_adjustments"),
    *("lacking_feeds", "moved_bounds", "accepted_findings", "price_rows", "measured_rows", "periods_read"),
}
_TABLE = TypeAdapter(Table)
_NOT_MODELS = ("charges", "checks", "pools", "warehouse", "reports", MONTHLY)
_OF_ANY_PERIOD = ("refused_file", "charge_sign", "whole_cents")


@dataclass(frozen=True)
class Assembled:
    """A rulebook with `origins`, the source file of each model, check and declaration, for error messages."""

    rulebook: Rulebook
    origins: Mapping[str, RuleFile]


def assemble(files: RuleFiles, tariff: Tariff, day: date) -> Assembled:
    """The rulebook for a day or a month. It is cached, and shared by those with the same folders and charge types."""
    editions, is_month = files.editions(tariff.market, tariff.rulebook), isinstance(day, Month)
    declared = charges_of(files, editions, tariff.scope, is_month)
    in_force = tuple(name for name, each in declared.items() if each.charge.is_in_force(day))
    if is_month and tariff.scope != "market":
        raise NoRulebookError("A month needs the whole market's data, so a participant's store cannot settle one.")
    if is_month and not in_force:
        raise NoRulebookError(f"No monthly charge is in force in {day}. To settle its days, give the first and --to.")
    return _assemble(files, editions, tariff.scope, in_force, is_month)


@cache
def charges_of(
    files: RuleFiles, editions: tuple[str, ...], scope: str = "market", is_month: bool = False
) -> dict[str, ChargeFiles]:
    folders = files.folders_of(editions, scope)
    return read_charges(files, monthly(folders) if is_month else folders)


def declared_charges(files: RuleFiles) -> dict[str, dict[str, Charge]]:
    """Each market's charge types as declared in its latest rulebook, whatever dates they are in force."""
    return {
        market: {
            name: each.charge
            for is_month in (False, True)
            for name, each in with_pools_taken(charges_of(files, files.editions(market), "market", is_month)).items()
        }
        for market in files.markets
    }


def declared_tables(files: RuleFiles, charges: Mapping[str, Charge]) -> dict[str, Table]:
    shares = [shares_table(charge, files.fields) for charge in charges.values() if charge.pays_for]
    return merged_tables(files.tables, {table.name: table for table in shares})


def monthly_tables(files: RuleFiles, folders: Iterable[str]) -> dict[str, Table]:
    of_days = files.tables_in(())
    return {name: replace(each, is_monthly=name not in of_days) for name, each in files.tables_in(folders).items()}


def built_in_views(kind: str, terms: Terms) -> dict[str, str]:
    """The SQL of the `warehouse` or of the `reports`: that for every market, and that of the folders it includes."""
    folders = (kind, *(f"{each}/{kind}" for each in terms.includes))
    return BUILT_IN.models_in(*folders)


def summary_views(terms: Terms) -> dict[str, str]:
    """The warehouse views that only summarise a run's tables, and so also work on a single version."""
    return {name: sql for name, sql in built_in_views("warehouse", terms).items() if "stored." not in sql}


@cache
def _assemble(
    files: RuleFiles, editions: tuple[str, ...], scope: str, names: tuple[str, ...], is_month: bool
) -> Assembled:
    market, declared = editions[0], charges_of(files, editions, scope, is_month)
    folders = monthly(files.folders_of(editions, scope)) if is_month else files.folders_of(editions, scope)
    in_force = with_pools_taken({name: declared[name] for name in names})
    if not is_month:
        require_paid_pools(in_force)
        require_fed_pools(declared)
    charges = {name: with_share_explained(files, each.charge) for name, each in in_force.items()}
    subjects = [
        each
        for folder in folders
        for each in (folder, *files.subfolders(folder))
        if each == folder or not ((last := each.rpartition("/")[2]) in (*_NOT_MODELS, *files.markets) or last.isdigit())
    ]
    written = files.within(*subjects)
    templates = files.within(*(f"{folder}/pools" for folder in folders))
    generated = monthly_models(in_force) if is_month else charge_models(in_force, templates, files.terms, files.fields)
    if scope != "market":
        no_lines = select_nothing(types_of("location", "hour_end", "amount"))
        generated |= {name: no_lines for name, each in charges.items() if each.needs_whole_market}
        for name, needs in ((name, each.needs) for name, each in charges.items() if each.needs):
            generated[name] = (
                f"from ({generated[name]}) where {' and '.join(f'exists (from {each})' for each in needs)}"
            )
    feeds, positions = _feeds_read(files, folders, files.feeds if is_month else files.daily_feeds)
    if not is_month:
        generated["marked_estimates"] = _select_marked([files.feeds[name] for name in feeds])
    generated["charge_types"] = select_charge_types({market: charges})
    origins = {name: each.sql for name, each in in_force.items()}
    for name, each in in_force.items():
        origins[f"{name}.toml"] = each.toml
        if each.charge.pays_for:
            origins |= {f"{name}_weights": each.sql, f"{each.charge.pays_for}_shares": each.toml}
    evidence = files.within(*(f"{folder}/checks/evidence" for folder in folders))
    findings = files.within(*(f"{folder}/checks/findings" for folder in folders))
    validation = {name: file.sql for name, file in evidence.items()}
    origins |= evidence
    if findings:
        validation["all_findings"] = "\nunion all by name\n".join(
            f"select {literal(name)} as finding, * from (\n{file.sql})" for name, file in findings.items()
        )
        origins["all_findings"] = max(findings.values(), key=lambda file: file.is_own)
    taken = {*(files.feeds.keys() - files.side_feeds.keys()), *_GIVEN, *validation}
    for feed in files.feeds.keys() & {*_GIVEN, *files.tables}:
        file = files.declarations("feeds.toml", folders)[-1]
        raise FaultyRuleError(file.label, f"the name {feed} is taken by a table")
    for name in (written.keys() & {*generated, *taken}) | (generated.keys() & taken):
        file = written[name] if name in written and (written[name].is_own or name not in origins) else origins[name]
        raise FaultyRuleError(file.label, f"the name {name} is taken by a feed, a charge type or another table")
    models = {name: file.sql for name, file in written.items()} | generated
    every_table = monthly_tables(files, folders) if is_month else declared_tables(files, charges)
    tables = {name: table for name, table in every_table.items() if table.section != "invoicing"}

    gates = {}
    for gate in ("inputs", "results"):
        own = files.within(f"checks/{gate}", *(f"{folder}/checks/{gate}" for folder in folders))
        if is_month:
            own = {name: file for name, file in own.items() if MONTHLY in file.path.parts or name in _OF_ANY_PERIOD}
        # Most of sql/checks/ is for SPP's markets, as each one's expectations say.
        elsewhere = judged_elsewhere(files, gate, folders)
        checks = {name: file.sql for name, file in own.items() if file.is_own or name not in elsewhere}
        if gate == "results":
            kept = [tables[name] for name in tables if name in models and name != "statement_totals"]
            checks["duplicate_key"] = _select_duplicate_keys(kept)  # That one has an expectation of its own.
        batches = _batches(files, gate, feeds, (*models, *validation), is_month)
        gates[gate] = gate_of(files, gate, checks, scope, folders, batches)
        origins |= {f"{gate}/{name}": file for name, file in own.items()}

    gates["inputs"] = gates["inputs"].model_copy(update={"models": validation})
    # A rule that reads a charge type which is not in force finds no lines.
    queries = [*models.values(), *(sql for gate in gates.values() for sql in gate.checks.values())]
    words = set(re.findall(r"\w+", " ".join(queries)))
    models |= {
        name: select_nothing(MONTHLY_TYPES if is_month else LINE_TYPES)
        for name in declared
        if name not in in_force and name in words
    }
    explanations = " ".join(block.rows for charge in charges.values() for block in charge.blocks)
    statements = files.within("billing")
    if files.own:
        with files.by_path["sql/tables.toml"].blamed():
            tables = {name: _TABLE.validate_python(asdict(table)) for name, table in tables.items()}
    rulebook = Rulebook(
        market=market,
        scope=scope,
        macros=files.macros,
        models=models,
        gates=gates,
        charges=charges,
        explained_inputs=_explained_inputs(files, feeds, is_month),
        views={name: sql for name, sql in summary_views(files.terms).items() if name in explanations and not is_month},
        statements={"statement_rows": statements["statement_rows"].sql},
        tables=tables,
        feeds=feeds,
        positions=positions,
        recorded_terms=files.terms,
        parameters={
            name: each for name, each in files.parameters.items() if each.market in (None, market) and not each.command
        },
    )
    return Assembled(rulebook, origins | written)


def _batches(
    files: RuleFiles, gate: str, feeds: Collection[str], models: Iterable[str], is_month: bool
) -> dict[str, str | None]:
    """SQL for each table that an expectation may name. It is None for one of another market, or of the other period."""
    others = [x.path.stem for x in files.by_path.values() if (MONTHLY in x.path.parts) != is_month]
    found: dict[str, str | None] = dict.fromkeys((*files.feeds, *files.tables, *others))
    if is_month:  # What the days have judged is not judged again.
        own = {*models, *feeds} - {*others, *files.daily_feeds}
        found |= dict.fromkeys(each.table for each in map(Expectation, suite_of(files, gate)) if each.table not in own)
        return found | {name: f"from {name}" for name in own} | {"lines": "from charges"}
    found |= {name: f"from {name}" for name in (*models, *feeds)} | {"lines": "from charges"}
    periods = {name: period for name in feeds if (period := files.feeds[name].period_column)}
    return found | {name: f"from {name} semi join intervals using ({period})" for name, period in periods.items()}


def _feeds_read(
    files: RuleFiles, folders: tuple[str, ...], known_feeds: Mapping[str, Feed]
) -> tuple[dict[str, FeedRead], tuple[str, ...]]:
    """The feeds that these folders declare, and those of them in which a location with no row has a position of 0."""
    entries: dict[str, dict[str, Any]] = {}
    for file in files.declarations("feeds.toml", folders):
        with file.blamed():
            for name, entry in file.declared.items():
                entries.setdefault(files.feeds[name].name, {}).update(entry)
                for key, known in (("looks_back", files.parameters), ("anchor", files.feeds)):
                    if entry.get(key) not in (None, *known):
                        raise KeyError(entry[key])
    feeds = {}
    for name, entry in entries.items():
        feed, read = known_feeds[name], {key: entry.get(key) for key in ("looks_back", "anchor", "on")}
        if feed.parent:
            read |= {"anchor": feed.parent, "on": " and ".join(f"related.{each} = anchor.{each}" for each in feed.key)}
        feeds[name] = FeedRead(columns=tuple(feed.column_names), declared=feed, **read)
    return feeds, tuple(name for name, entry in entries.items() if entry.get("is_position"))


def _explained_inputs(files: RuleFiles, feeds: Iterable[str], is_month: bool) -> dict[str, str]:
    layers = (file for file in files.layers("sql/explanations/inputs.toml") if file.is_own or files.terms.includes)
    tables = (file.declared.get(MONTHLY, {}) if is_month else file.declared for file in layers)
    written = {feed: query for table in tables for feed, query in table.items()}
    if is_month:
        rows = {name: written.get(name, f"from {name}") for name in feeds}
        hours = {name: "" if "hour_end" in files.feeds[name].column_names else ", null as hour_end" for name in feeds}
        return {name: f"select *{hours[name]} from ({rows[name]})" for name in feeds}
    return {name: written.get(name) or _select_bearing_rows(files.feeds[name]) for name in feeds}


def _select_bearing_rows(feed: Feed) -> str:
    """SQL for a feed's rows, each with the `hour_end` of the lines that it bears on, or null for all."""
    if feed.time == "mixed":
        return f"from {feed.name}"
    if feed.time not in ("periodic", "window"):
        return f"select null::timestamptz as hour_end, * from {feed.name}"
    end = f"feed.{feed.period_column or 'end_time'}"
    start = f"{end} - interval {feed.minutes} minute" if feed.minutes else "feed.start_time"
    return (
        f"select distinct calendar.hour_end, feed.*{' exclude (hour_end)' * (feed.period_column == 'hour_end')} "
        f"from {feed.name} as feed join calendar "
        f"on covers({start}, {end}, calendar.interval_start, calendar.interval_end)"
    )


def _select_marked(feeds: list[Feed]) -> str:
    """SQL for each feed, location or node, and line's period with a row that is marked as an estimate."""
    selects = [
        f"select distinct {literal(feed.name)} as feed, {feed.subject_column or 'null'}::text as subject, hour_end "
        f"from {feed.name} join intervals using ({feed.period_column}) where {ESTIMATED}"
        for feed in feeds
        if ESTIMATED in feed.column_names and feed.period_column
    ]
    return "\nunion all ".join([select_nothing(types_of("feed", "subject", "hour_end")), *selects])


def _select_duplicate_keys(tables: list[Table]) -> str:
    """SQL for a check that gives one row per table with a duplicate key."""
    selects = []
    for table in tables:
        key = ", ".join(table.key)
        about = literal(f"{table.name} has more than one row for its key ({key}), as for ")
        selects.append(
            f"select count(*) as measure, concat({about}, min(concat_ws(' ', {key}))) as detail\n"
            f"from (select {key} from {table.name} group by all having count(*) > 1) having count(*) > 0"
        )
    return "\nunion all\n".join(selects)
