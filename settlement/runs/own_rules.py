"""The rules of a run: trying a store's own before they are used, keeping them, and never going back to older ones."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import date
from typing import Any

import duckdb
from packaging.version import Version

from settlement.common.builder import Builder, ModelError
from settlement.common.database import Connection, connect, fetch_value, literal
from settlement.common.errors import FaultyRuleError, UsageError
from settlement.common.parsing import macro_bodies, parse
from settlement.common.resources import VERSION
from settlement.rules.assembly import assemble
from settlement.rules.calculator import check_explanation
from settlement.rules.files import BUILT_IN, RuleFile, RuleFiles
from settlement.rules.parameters import Tariff
from settlement.rules.rulebook import Rulebook
from settlement.runs.day import open_day
from settlement.runs.gate import COULD_NOT_RUN, run_gate
from settlement.runs.gate_context import gate_context
from settlement.runs.version import version_models
from settlement.store.events import KeptRules
from settlement.store.history import History
from settlement.store.pending import PendingFiles, path_by_hash
from settlement.store.rulebooks import has_other_rules, require_same_layout
from settlement.store.store import Store

_SOUND: set[str] = set()
_COMMENTS_AND_TEXT = re.compile(r"--.*|/\*[\s\S]*?\*/|'[^']*'")
_VARYING = re.compile(
    r"\b(?:(?:current_|local)(?:date|time|timestamp)\b|"
    r"(?:now|today|random|uuid\w*|gen_random_uuid|(?:get_)?current_\w*time\w*|transaction_timestamp)(?=\s*\())",
    re.IGNORECASE,
)
FLOAT = "float"


def sound_rulebook(store: Store, day: date, tariff: Tariff) -> Rulebook:
    """A store's own rules are first tried on a day with no rows, so that a fault in them is refused by its file."""
    require_same_layout(store.history(), store.rules)
    assembled = assemble(store.rules, tariff, day)
    rulebook = assembled.rulebook
    if store.rules.own and rulebook.sha256 not in _SOUND:
        if not store.history().rows("select 1 from runs where sql_sha256 = :sha256 limit 1", sha256=rulebook.sha256):
            _require_sound_syntax(store.rules)
            _try_out(store, day, tariff, rulebook, assembled.origins)
        _SOUND.add(rulebook.sha256)
    return rulebook


def keep_rulebook(rulebook: Rulebook, history: History, pending: PendingFiles) -> KeptRules:
    """It is named by its hash, so the log has each rulebook once."""
    path = path_by_hash("rules", rulebook.sha256, ".json")
    kept = KeptRules(path=path, sha256=rulebook.sha256, built_in_sha256=BUILT_IN.sha256)
    if history.fault_in(kept):
        pending.keep_as_is("rules", rulebook.content, ".json")
    return kept


def require_no_newer_rules(history: History, day: date, rulebook: Rulebook) -> None:
    """Releases are ordered by their version, and then by which of them the log saw first."""
    theirs = [run for run in history.runs.get(day, []) if run.rules and run.rules.built_in_sha256 != BUILT_IN.sha256]
    if not theirs:
        return
    first_seen = dict(history.rows("select built_in_sha256, min(event) from runs group by 1"))
    ours = (Version(VERSION), first_seen.get(BUILT_IN.sha256, history.head + 1))
    for run in theirs:
        is_newer = run.rules and (Version(run.package_version), first_seen[run.rules.built_in_sha256]) > ours
        if is_newer and has_other_rules(history, run, rulebook):
            raise UsageError(
                f"{day} was run in event {run.number} on newer rules than this installation has. Nothing was recorded. "
                f"Upgrade it to the release that {run.recorded_by} used then ({run.package_version})."
            )


def _require_sound_syntax(files: RuleFiles) -> None:
    with connect() as connection:
        for file in (each for each in files.own if each.path.suffix == ".sql"):
            with file.blamed():
                is_macros = file.path.parent.name == "macros"
                for query in macro_bodies(file.sql, connection).values() if is_macros else [file.sql]:
                    parse(query, connection)
                if varying := _VARYING.search(_COMMENTS_AND_TEXT.sub("", file.sql)):
                    raise ValueError(f"it uses {varying[0].strip()}, so a replay could give another result")
                if not _is_read(file, files):
                    raise ValueError("no rule reads it; to replace a built-in file, give it exactly that name")


def _is_read(file: RuleFile, files: RuleFiles) -> bool:
    """Charges, checks and macros are found by their folder. Any other query must be named by another file."""
    if {"charges", "checks", "macros"} & {*file.path.parts} or len(files.layers(str(file.path))) > 1:
        return True
    name = re.compile(rf"\b{file.path.stem}\b", re.IGNORECASE)
    return any(name.search(other.text) for other in files.by_path.values() if other is not file)


def _try_out(store: Store, day: date, tariff: Tariff, rulebook: Rulebook, origins: Mapping[str, RuleFile]) -> None:
    nothing, operating_day, own = store.history().until(0), store.operating_day(day), store.rules.own

    @contextmanager
    def blaming(*names: str, folder: str = "") -> Iterator[None]:
        """A built-in file fails only because of one of the store's, so those are named with it."""
        try:
            yield
        except (ModelError, duckdb.ProgrammingError, duckdb.DataError, duckdb.PermissionException, ValueError) as error:
            named = [error.name] if isinstance(error, ModelError) else names
            suspects = [origins[name] for name in named if name in origins and origins[name].is_own]
            fault = error.cause if isinstance(error, ModelError) and suspects else str(error).partition("\n\nLINE")[0]
            suspects = suspects or [file for file in own if folder in str(file.path)] or list(own)
            raise FaultyRuleError(" or ".join(file.label for file in suspects), fault) from None

    context = gate_context(store, nothing, operating_day, rulebook, tariff)
    with blaming(folder="macros/"):
        builder = open_day(nothing, operating_day, rulebook, tariff, more=context)
    with builder:
        # The store's own come first, so that a fault is met where it is.
        for name in sorted(rulebook.models, key=lambda name: not (name in origins and origins[name].is_own)):
            with blaming(name):
                builder.build([name])
                if FLOAT in inexact_steps(builder.connection, rulebook.models[name]):
                    raise ValueError("it uses a binary float, as / and avg do; divide with r2(a, b), r3 or r4")
                if name in rulebook.charges:
                    key = "participant, reference" if operating_day.is_month else "location, hour_end"
                    builder.query(f"select {key}, amount::decimal(18, 2) from {name}").columns()
        for name in rulebook.kept_tables:
            with blaming(folder="tables.toml"):
                builder.query(f"select {', '.join(rulebook.tables[name].columns)} from {name}").columns()
        for gate, declared in rulebook.gates.items():
            for result in run_gate(gate, builder, declared):
                with blaming(f"{gate}/{result.name}", folder=f"expectations/{gate}"):
                    if result.expected == COULD_NOT_RUN:
                        raise ValueError(f"the check {result.name} cannot run: {result.offending_rows[0]}")
    models = version_models(nothing, operating_day, rulebook, tariff, rulebook.tables)
    with Builder(models, rulebook.macros, []) as builder:
        for name, charge in rulebook.charges.items():
            with blaming(f"{name}.toml", folder="explanations/"):
                check_explanation(builder, rulebook, charge, store.rules.feeds, operating_day.is_month)


def inexact_steps(connection: Connection, query: str) -> set[str]:
    plan = json.loads(fetch_value(connection, f"select json_serialize_plan({literal(query)})"))
    if plan["error"]:
        raise ValueError(plan["error_message"])
    found = set()
    for node in _nodes(plan):
        result = node.get("return_type")
        if isinstance(result, dict) and result["id"] in ("DOUBLE", "FLOAT"):
            found.add(FLOAT)
        if node.get("type") == "OPERATOR_CAST":
            before, after = _scale(node["arguments"][0]), _scale(result)
            if before is not None and after is not None and after < before:
                found.add(f"rounds from {before} to {after} decimals")
    return found


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    if isinstance(tree, dict):
        yield tree
        yield from _nodes(list(tree.values()))
    elif isinstance(tree, list):
        for child in tree:
            yield from _nodes(child)


def _scale(sql_type: Any) -> int | None:
    return int(sql_type["type_info"]["scale"]) if sql_type["id"] == "DECIMAL" else None
