"""All that a program can rely on, by subject. It uses only what every release has, so it runs against any of them."""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

import typer.main

import settlement
from settlement.cli import app
from settlement.settings import Settings

OUTPUTS = (
    *("status", "run 2013-06-12", "run 2013-06-12 --dry-run", "invoice", "diff 2013-06-12", "diff 2013-06-12 --causes"),
    *("dispute list", "dispute show D-0001", "explain 2013-06-12 GAS_CT --hour 15", "journal", "verify", "feeds"),
    *("feeds meter", "ingest {inputs}/corrections", "ingest {inputs}/corrections --dry-run"),
    "reconcile {store}/statements/2013-06-12/v2/RIVER_CITY.csv",
)


def surface(demo):
    """`demo` is a shell on a demo's store that may be changed."""
    found = dict(_commands(typer.main.get_command(app), "settle")) | dict(_settings(Settings, "settings"))
    for name in settlement.__all__:
        found[f"name {name}"] = []
        if inspect.isfunction(function := getattr(settlement, name)):
            given = inspect.signature(function).parameters.values()
            found[f"arguments of {name}"] = [each.name for each in given if each.kind != each.KEYWORD_ONLY]
            found[f"keywords of {name}"] = [each.name for each in given]
            found[f"optional keywords of {name}"] = [each.name for each in given if each.default is not each.empty]
            found |= _results(typing.get_type_hints(function)["return"], name)
    for view, column in demo.sql(
        "select table_name, column_name || ' ' || data_type from duckdb_columns() "
        "where not internal order by column_index"
    ):
        is_of_feed = view.removesuffix("_history") in [feed.name for feed in settlement.list_feeds()]
        found.setdefault(f"{'columns of' if is_of_feed else 'view'} {view}", []).append(column)
    for feed in settlement.list_feeds():
        found[f"feed {feed.name}"] = feed.column_names
        found[f"optional in feed {feed.name}"] = [column.name for column in feed.columns if not column.required]
    for command in OUTPUTS:
        words = command.format(store=demo.store, inputs=demo.store / "demo-inputs").split()
        found[f"output of {command}"] = demo(*words, "--format", "csv").out.splitlines()[0].split(",")
    for path in sorted((Path(settlement.__file__).parents[1] / "dags").glob("*.py")):
        if dag := re.search(r'DAG\(\s*"(\w+)"', path.read_text()):
            found[f"params of {dag[1]}"] = re.findall(r'"(\w+)": Param\(', path.read_text())
    return found


def _commands(command, path):
    yield f"arguments of {path}", [each.name for each in command.params if each.param_type_name == "argument"]
    yield f"flags of {path}", [flag for each in command.params for flag in each.opts if flag.startswith("-")]
    for name, inner in getattr(command, "commands", {}).items():
        yield from _commands(inner, f"{path} {name}")


def _settings(section, path):
    yield path, list(section.model_fields)
    for name, field in section.model_fields.items():
        if hasattr(field.annotation, "model_fields"):
            yield from _settings(field.annotation, f"{path}.{name}")


def _results(kind, path):
    found = {}
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        found[f"attributes of {path}"] = [name for name in (*hints, *dir(kind)) if not name.startswith("_")]
        for name, inner in hints.items():
            if path.count(".") < 3 and name != "rules":
                found |= _results(inner, f"{path}.{name}")
    for inner in typing.get_args(kind):
        found |= {key: [*found.get(key, ()), *value] for key, value in _results(inner, path).items()}
    return found
