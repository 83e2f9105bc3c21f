"""A gate's checks and their expectations. Suites stay plain JSON, since Great Expectations is slow to import."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from settlement.rules.files import BUILT_IN, RuleFile, RuleFiles
from settlement.rules.rulebook import Gate
from settlement.rules.terms import Scope

Config = dict[str, Any]

MEASURE = "measure"
BETWEEN = "expect_column_values_to_be_between"
NO_ROWS = {"type": "expect_table_row_count_to_equal", "kwargs": {"value": 0}}
_BOUNDS = {"min_value": ("at least", "above"), "max_value": ("at most", "below")}


@cache
def suite_of(files: RuleFiles, gate: str) -> list[Config]:
    """A gate's expectations, for all markets and scopes. A store's own for a check replace the built-in ones for it."""
    by_check: dict[str, list[Config]] = {}
    for file in files.layers(f"expectations/{gate}.json"):
        own: dict[str, list[Config]] = {}
        with file.blamed():
            for given in file.declared["expectations"]:
                config = _checked(_with_table(given, files, by_check), file, files)
                own.setdefault(config["meta"]["check"], []).append(config)
        by_check |= own
    return [config for configs in by_check.values() for config in configs]


def gate_of(
    files: RuleFiles,
    gate: str,
    checks: Mapping[str, str],
    scope: str,
    folders: Sequence[str] = (),
    tables: Mapping[str, str | None] = {},
) -> Gate:
    """Leaves out what is only for the other scope, or for one of the `tables` that has no SQL in this market.

    A check with no expectation stays, and fails.
    """
    of_market = [x for x in map(Expectation, suite_of(files, gate)) if x.meta.get("market") in (None, *folders)]
    of_scope = [each for each in of_market if each.meta.get("scope") in (None, scope)]
    left_out = {each.table for each in of_market} - {each.table for each in of_scope}
    findings = names_in(files, "findings") - checks.keys()
    suite = [x for x in of_scope if x.table not in findings and (x.table in checks or tables.get(x.table, True))]
    named = {x.table: tables.get(x.table) or f"from {x.table}" for x in suite if x.table not in checks}
    queries = {x.check: x.config["kwargs"]["unexpected_rows_query"] for x in suite if x.is_query}
    for each in (each for each in suite if each.is_query):  # The library runs these only on a database of its own.
        batch = checks.get(each.table) or named[each.table]
        named[each.check] = queries[each.check].rstrip("; \n").replace("{batch}", f"({batch})")
    return Gate(
        checks={name: sql for name, sql in checks.items() if name not in left_out},
        suite=tuple(
            each.config | NO_ROWS | {"meta": each.meta | {"table": each.check}} if each.is_query else each.config
            for each in suite
        ),
        tables=named,
        bounds=tuple(each.config for each in of_scope if each.table in findings),
    )


@cache
def names_in(files: RuleFiles, *folders: str) -> set[str]:
    """The names of the checks or the findings in these subfolders of any `checks` folder."""
    paths = (file.path for file in files.by_path.values())
    return {path.stem for path in paths if path.parent.name in folders and path.parent.parent.name == "checks"}


def judged_elsewhere(files: RuleFiles, gate: str, folders: Sequence[str]) -> set[str]:
    """The checks whose expectations are all for other markets."""
    markets: dict[str, set[str | None]] = {}
    for each in map(Expectation, suite_of(files, gate)):
        markets.setdefault(each.table, set()).add(each.meta.get("market"))
    return {check for check, named in markets.items() if named.isdisjoint({None, *folders})}


def bounds_of(config: Config) -> str:
    """What an expectation asks in words, such as "at least 0 and below 5"."""
    given = {name: value for name, value in config["kwargs"].items() if name != "column" and value is not None}
    if config.items() >= NO_ROWS.items():
        return "no rows"
    words = [
        f"{phrases[bool(given.pop(f'strict_{name[:3]}', False))]} {bound:{',' * (not isinstance(bound, str))}}"
        for name, phrases in _BOUNDS.items()
        if (bound := given.pop(name, None)) is not None
    ]
    asked = ", ".join(filter(None, (" and ".join(words), *(f"{name} {value}" for name, value in given.items()))))
    kind = config["type"].removeprefix("expect_").replace("_", " ")
    return asked if config["type"] == BETWEEN else kind + f" ({asked})" * bool(asked)


def _with_table(config: Config, files: RuleFiles, built_in: Mapping[str, list[Config]]) -> Config:
    """Fills in its table and its check. With no table, its column names a check or a finding whose bounds it sets."""
    meta, kwargs = dict(config.get("meta") or {}), dict(config.get("kwargs") or {})
    checks = {*names_in(files, "inputs", "results", "invoices", "findings"), "duplicate_key"}
    if "table" not in meta:
        name = kwargs.get("column", "")
        if any(type(kwargs.get(each)) not in (int, float, type(None)) for each in _BOUNDS):
            raise ValueError(f"{name} has a bound that is not a number")
        if name in checks:
            meta["table"], kwargs["column"] = name, MEASURE
        elif name in built_in and "row_count" in (counting := built_in[name][0])["type"]:
            meta |= {"table": counting["meta"]["table"], "check": kwargs.pop("column")}
            config = config | {"type": counting["type"]}
        else:
            cause = f"there is no {name}.sql for this gate" if name else f"{config['type']} names no table"
            raise ValueError(f'{cause}; to check a feed or a result, name it as in "meta": {{"table": "meter"}}')
    table = meta["table"]
    if table in names_in(files, "findings") - names_in(files, "inputs") and config["type"] != BETWEEN:
        raise ValueError(f"{table} is a finding, whose bounds only {BETWEEN} can move; {config['type']} cannot")
    subject = "query" if Expectation(config).is_query else kwargs.get("column", "rows")
    meta.setdefault("check", table if table in checks and subject != "query" else f"{table}_{subject}")
    return config | {"kwargs": kwargs, "meta": meta}


def _checked(config: Config, file: RuleFile, files: RuleFiles) -> Config:
    """Validates an expectation, and fills its bounds into its description so that the two cannot disagree."""
    meta, kwargs, markets = config["meta"], config["kwargs"], (None, *files.folders, *BUILT_IN.folders)
    check = meta["check"]
    if not all(re.fullmatch(r"[a-z][a-z0-9_]*", str(meta[key])) for key in ("table", "check")):
        raise ValueError(f"{check} must name its table and its column in lower case, with no spaces")
    if meta.get("scope") not in (None, *get_args(Scope)) or meta.get("market") not in markets:
        raise ValueError(f"{check} has an unknown market or scope")
    if config.get("severity", "critical") not in ("critical", "warning", "info"):
        raise ValueError(f"{check} has an unknown severity; expected critical, warning or info")
    text = str(config.get("description", ""))
    filled, count = re.subn(r"\{(m(?:in|ax)_value)\}", lambda found: f"{kwargs[found[1]]:,}", text)
    if file.is_own and not count:
        place = meta["table"] + f".{kwargs.get('column')}" * ("column" in kwargs)
        filled = f"{filled} {place}: {bounds_of(config)}.".lstrip()
    return config | {"description": filled}


@dataclass(frozen=True)
class Expectation:
    """One expectation of a suite. Before store format 4, a rulebook's named their check as their column."""

    config: Config

    @property
    def check(self) -> str:
        return str(self.meta.get("check") or self.config["kwargs"]["column"])

    @property
    def table(self) -> str:
        return str(self.meta.get("table") or self.check)

    @property
    def columns(self) -> list[str]:
        """The columns that it names."""
        kwargs = self.config["kwargs"]
        named = [kwargs.get(key) for key in ("column", "column_A", "column_B")]
        is_of_rows = not self.config["type"].startswith("expect_table_")
        return [each for each in (*named, *kwargs.get("column_list", ())) if each and is_of_rows]

    @property
    def is_query(self) -> bool:
        return bool(self.config["type"] == "unexpected_rows_expectation")

    @property
    def description(self) -> str:
        return str(self.config.get("description", self.config["type"]))

    @property
    def limits(self) -> tuple[object, object]:
        return self.config["kwargs"].get("min_value"), self.config["kwargs"].get("max_value")

    @property
    def blocks(self) -> bool:
        return bool(self.config.get("severity", "critical") == "critical")

    @property
    def is_acceptable(self) -> bool:
        return self.meta.get("acceptable") is True

    @property
    def holds(self) -> bool:
        """Whether its warning keeps the day off invoices until it is signed off."""
        return self.meta.get("holds") is True

    @property
    def advice(self) -> str:
        return str(self.meta.get("advice", ""))

    @property
    def meta(self) -> dict[str, Any]:
        return self.config.get("meta") or {}


def acceptable_checks(files: RuleFiles = BUILT_IN) -> list[str]:
    suites = (Expectation(config) for gate in ("inputs", "results") for config in suite_of(files, gate))
    return sorted(
        {each.check for each in suites if each.is_acceptable and each.meta.get("market") in (None, *files.folders)}
    )
