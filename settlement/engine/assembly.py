"""Assembles a market's rulebook from the rule files."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from functools import cache

from pydantic import TypeAdapter

from settlement.database import literal, select_nothing
from settlement.engine.charges import (
    LINE_TYPES,
    ChargeFiles,
    charge_models,
    read_charges,
    require_fed_pools,
    require_paid_pools,
    select_charge_types,
    shares_table,
    with_pools_taken,
    with_share_explained,
)
from settlement.engine.files import RuleFile, RuleFiles
from settlement.engine.rulebook import Charge, FeedRead, Rulebook
from settlement.engine.suites import gate_of
from settlement.errors import FaultyRuleError
from settlement.schema.fields import parse_fields, types_of
from settlement.schema.registry import FEEDS
from settlement.schema.tables import Table, merged_tables, parse_tables
from settlement.tariff.parameters import Tariff

# Tables that the engine gives to the rules, or to their checks. No file may take one of these names.
_GIVEN = {
    *("settled_day", "tariff", "calendar", "waivers", "sources", "location_mentions", "gate_results"),
    *("refused_files", "feed_arrivals", "recent_positions", "recent_totals", "year_of_instructions", "bounds"),
}
_TABLE = TypeAdapter(Table)
_NOT_MODELS = ("charges", "checks", "pools")


@dataclass(frozen=True)
class Assembled:
    """A rulebook with `origins`, the source file of each model, check and declaration, for error messages."""

    rulebook: Rulebook
    origins: Mapping[str, RuleFile]


def assemble(files: RuleFiles, tariff: Tariff, day: date) -> Assembled:
    """The rulebook for a day. It is cached, and shared by days with the same rule folders and charge types."""
    editions = files.editions(tariff.market, tariff.rulebook)
    declared = charges_of(files, editions, tariff.scope)
    in_force = tuple(name for name, each in declared.items() if each.charge.is_in_force(day))
    return _assemble(files, editions, tariff.scope, in_force)


@cache
def charges_of(files: RuleFiles, editions: tuple[str, ...], scope: str = "market") -> dict[str, ChargeFiles]:
    return read_charges(files, _folders(editions, scope))


def declared_charges(files: RuleFiles) -> dict[str, dict[str, Charge]]:
    """Each market's charge types as declared in its latest rulebook, whatever dates they are in force."""
    return {
        market: {
            name: each.charge for name, each in with_pools_taken(charges_of(files, files.editions(market))).items()
        }
        for market in files.markets
    }


def declared_tables(files: RuleFiles, charges: Mapping[str, Charge]) -> dict[str, Table]:
    with files.by_path["sql/fields.toml"].blamed():
        known = parse_fields(files.merged("sql/fields.toml"))
    with files.by_path["sql/tables.toml"].blamed():
        tables = parse_tables(files.merged("sql/tables.toml"), known)
    shares = [shares_table(charge, known) for charge in charges.values() if charge.pays_for]
    return merged_tables(tables, {table.name: table for table in shares})


def summary_views(files: RuleFiles) -> dict[str, str]:
    """The warehouse views that only summarise a run's tables, and so also work on a single version."""
    return {name: file.sql for name, file in files.within("warehouse").items() if "stored." not in file.sql}


def _folders(editions: tuple[str, ...], scope: str) -> tuple[str, ...]:
    """The folders of rules to read, in order. Later ones override earlier ones."""
    return "common", *editions, scope, *(f"{scope}/{edition}" for edition in editions)


@cache
def _assemble(files: RuleFiles, editions: tuple[str, ...], scope: str, names: tuple[str, ...]) -> Assembled:
    market, folders, declared = editions[0], _folders(editions, scope), charges_of(files, editions, scope)
    in_force = with_pools_taken({name: declared[name] for name in names})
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
    generated = charge_models(in_force, files.within(*(f"{folder}/pools" for folder in folders)))
    if scope != "market":
        no_lines = select_nothing(types_of("location", "hour_end", "amount"))
        generated |= {name: no_lines for name, each in charges.items() if each.needs_whole_market}
    generated["charge_types"] = select_charge_types({market: charges})
    origins = {name: each.sql for name, each in in_force.items()}
    for name, each in in_force.items():
        origins[f"{name}.toml"] = each.toml
        if each.charge.pays_for:
            origins |= {f"{name}_weights": each.sql, f"{each.charge.pays_for}_shares": each.toml}
    for name in (written.keys() & {*generated, *FEEDS, *_GIVEN}) | (generated.keys() & {*FEEDS, *_GIVEN}):
        file = written[name] if name in written and (written[name].is_own or name not in origins) else origins[name]
        raise FaultyRuleError(file.label, f"the name {name} is taken by a feed, a charge type or another table")
    models = {name: file.sql for name, file in written.items()} | generated
    tables = {name: table for name, table in declared_tables(files, charges).items() if table.section != "invoicing"}

    gates = {}
    for gate in ("inputs", "results"):
        own = files.within(f"checks/{gate}", *(f"{folder}/checks/{gate}" for folder in folders))
        checks = {name: file.sql for name, file in own.items()}
        if gate == "results":
            checks["duplicate_key"] = _select_duplicate_keys([tables[name] for name in tables if name in models])
        gates[gate] = gate_of(files, gate, checks, scope, editions)
        origins |= {f"{gate}/{name}": file for name, file in own.items()}

    # A rule that reads a charge type which is not in force finds no lines.
    words = set(
        re.findall(
            r"\w+", " ".join([*models.values(), *(sql for gate in gates.values() for sql in gate.checks.values())])
        )
    )
    models |= {name: select_nothing(LINE_TYPES) for name in declared if name not in in_force and name in words}
    explanations = " ".join(block.rows for charge in charges.values() for block in charge.blocks)
    statements = files.within("billing")
    feeds, positions = _feeds_read(files, folders)
    with files.by_path["sql/tables.toml"].blamed():
        tables = (
            {name: _TABLE.validate_python(asdict(table)) for name, table in tables.items()} if files.own else tables
        )
    rulebook = Rulebook(
        market=market,
        scope=scope,
        macros=files.macros,
        models=models,
        gates=gates,
        charges=charges,
        explained_inputs=_explained_inputs(files, feeds),
        views={name: sql for name, sql in summary_views(files).items() if name in explanations},
        statements={"statement_rows": statements["statement_rows"].sql},
        tables=tables,
        feeds=feeds,
        positions=positions,
        parameters={
            name: each for name, each in files.parameters.items() if each.market in (None, market) and not each.command
        },
    )
    return Assembled(rulebook, origins | written)


def _feeds_read(files: RuleFiles, folders: tuple[str, ...]) -> tuple[dict[str, FeedRead], tuple[str, ...]]:
    """The feeds that a market reads, and its `positions` feeds, merged from each folder's market.toml."""
    feeds: dict[str, FeedRead] = {}
    positions: list[str] = []
    for file in (file for folder in folders for file in files.layers(f"sql/{folder}/market.toml")):
        with file.blamed():
            declared = file.declared
            for name in declared.get("reads", ()):
                feeds.setdefault(name, FeedRead(columns=tuple(FEEDS[name].column_names)))
            for name, parameter in declared.get("looks_back", {}).items():
                feeds[name] = feeds[name].model_copy(update={"looks_back": files.parameters[parameter].name})
            for name, each in declared.get("related", {}).items():
                feeds[name] = feeds[name].model_copy(update={"anchor": FEEDS[each["anchor"]].name, "on": each["on"]})
            positions += [FEEDS[name].name for name in declared.get("positions", ())]
    return feeds, tuple(dict.fromkeys(positions))


def _explained_inputs(files: RuleFiles, feeds: Mapping[str, FeedRead]) -> dict[str, str]:
    layers = files.layers("sql/explanations/inputs.toml")
    return {feed: query for file in layers for feed, query in file.declared.items() if feed in feeds}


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
