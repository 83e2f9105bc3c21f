"""Builds the command line from the commands' definitions. It imports only the one that is typed."""

import inspect
import re
from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from settlement.cli.output import Printer
from settlement.common.commands import (
    COMMANDS,
    Asked,
    Command,
    Option,
    Results,
    call,
    is_number,
    options_of,
)
from settlement.common.resources import VERSION

# Under each heading of the help, the modules that define commands. A module's commands are found in its source.
MENU = {
    "Getting started": "spp.demo web.app oversight.setting_up",
    "Settling days": "intake.ingesting runs.settle runs.dry_runs oversight.open_items intake.refusals",
    "Deciding": "runs.reviews intake.estimates oversight.submissions oversight.approving",
    "Billing": "billing.invoicing billing.disputes reports.workbook",
    "Accounts": "accounts.balances accounts.cash accounts.decisions accounts.payouts accounts.books",
    "Looking into amounts": "reports.explaining reports.diff reports.html reports.data_docs",
    "Querying": "warehouse.query reports.study warehouse.export",
    "Checking your own bill": "shadow.comparing shadow.profit shadow.claims",
    "An operator's decisions": "spp.curtail spp.screen",
    "Auditing": "oversight.auditing oversight.scenarios",
    "Backing up": "oversight.recovery",
}
_GROUPS = {
    "dispute": "Opens, decides and shows disputes.",
    "claim": "Writes claims against the operator's statements, and follows them.",
    "rules": "Tests a store's own rules.",
}
_STORE: Option = ("--store DIR", "A folder or s3://bucket/prefix. Default: $SETTLEMENT_STORE, else ./store.")
_DEFINITION = re.compile(r'^@command\(\s*"([^"]+)".*?^    """(.*?)(?:"""|$)', re.MULTILINE | re.DOTALL)
_FORMAT: Option = ("--format [table|csv|json]", "How results are printed. Default: table.")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


class Entry(NamedTuple):
    """`name` is as it is given to `command`, and `summary` is the first line of the function's docstring."""

    heading: str
    module: str
    name: str
    summary: str


@cache
def entries() -> list[Entry]:
    """They are read from the source, since importing every command would take seconds."""
    package = Path(__file__).parents[1]
    return [
        Entry(heading, f"settlement.{module}", *found)
        for heading, modules in MENU.items()
        for module in modules.split()
        for found in _DEFINITION.findall((package / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8"))
    ]


def program(words: Iterable[str]) -> Any:
    """The command line, on which only the commands among `words` can be run."""
    return _program(frozenset(words).intersection(each.name.split()[0] for each in entries()))


@cache
def _program(typed: frozenset[str]) -> Any:
    app = typer.Typer(
        name="settle",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        epilog="Example: `settle demo`",
    )
    app.callback()(_settle)
    for entry in (each for each in entries() if each.name.split()[0] in typed):
        import_module(entry.module)
    groups: dict[str, typer.Typer] = {}
    for entry in (each for each in entries() if "--" not in each.name):
        first, _, second = entry.name.partition(" ")
        if second and first not in groups:
            groups[first] = typer.Typer(no_args_is_help=True, help=_GROUPS[first])
            app.add_typer(groups[first], name=first, rich_help_panel=entry.heading)
        forms = sorted(
            (each for each in COMMANDS if each.name == entry.name and first in typed), key=lambda x: x.chosen_by
        )
        examples = (f"Example: `{f'settle {each.name} {each.example}'.strip()}`" for each in forms)
        about, panel = "\n\n".join([entry.summary, *examples]), None if second else entry.heading
        groups.get(first, app).command(second or first, help=about, rich_help_panel=panel)(_runner(forms))
    return _without_python_types(typer.main.get_command(app))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(VERSION)
        raise typer.Exit


def _settle(
    context: typer.Context,
    store: Annotated[str | None, typer.Option(metavar="DIR", help="The store, for any command.")] = None,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the release.")
    ] = False,
) -> None:
    """Settles the Southwest Power Pool's (SPP) wholesale electricity markets, exact to the cent.

    A store is the folder that holds a market's inputs, results and invoices. Each command's --help has an example.

    Exit status: 0 done, 2 bad usage or refused input, 3 blocked by a gate, 4 a difference found, 1 anything else.
    """
    context.obj.store = store


def _runner(forms: Sequence[Command]) -> Callable[..., None]:
    """A function whose signature tells typer the options."""
    parameters: dict[str, inspect.Parameter] = {}
    for form in forms:
        declared = inspect.signature(form.function).parameters
        for name, option in options_of(form).items():
            parameters.setdefault(name, _parameter(name, option, declared.get(name), is_optional=bool(form.chosen_by)))
    if any(inspect.signature(show).return_annotation == Results for form in forms for show in form.shown_by.values()):
        parameters["format"] = _parameter("format", _FORMAT, None)
    parameters["store"] = _parameter("store", _STORE, None)

    def run(context: typer.Context, **given: Any) -> None:
        printer: Printer = context.obj
        printer.style, printer.store = given.get("format") or "table", given["store"] or printer.store
        with printer:
            output = call(forms, Asked(**given | {"format": printer.style, "store": printer.store}), printer.print)
        printer.print(output)

    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    run.__signature__ = inspect.Signature([context, *parameters.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (context, *parameters.values())}
    return run


def _parameter(
    name: str, option: Option, declared: inspect.Parameter | None, *, is_optional: bool = False
) -> inspect.Parameter:
    usage, about = option[0].removesuffix("..."), option[1]
    flag, _, value = usage.partition(" ") if usage.startswith("--") else ("", "", usage)
    kind: Any = Format if option is _FORMAT else int if is_number(option, declared) else str if value else bool
    kind = list[kind] if option[0].endswith("...") else kind
    info = typer.Option(flag, metavar=value or None, help=about) if flag else typer.Argument(metavar=value, help=about)
    if declared and declared.default is declared.empty and not is_optional:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, info]
    )


def _without_python_types(command: Any) -> Any:
    """Typer's help would show a flag as `--dry-run <bool>`, and an argument as `DAY <str>`."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False) or parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None
    for inner in getattr(command, "commands", {}).values():
        _without_python_types(inner)
    return command
