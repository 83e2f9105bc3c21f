"""Builds the command line from the commands' definitions. It imports only the one that is typed."""

import ast
import inspect
from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any

import typer

from settlement.cli.output import Printer
from settlement.common.commands import COMMANDS, USUAL_OPTIONS, Asked, Command, Option, Results
from settlement.common.errors import UsageError
from settlement.common.resources import VERSION

# The commands under each heading of the help, with the modules that define them.
MENU = {
    "Getting started": {"demo": "spp.demo", "serve": "web.server"}
    | dict.fromkeys(("init", "dags"), "oversight.setting_up"),
    "Settling days": dict.fromkeys(("feeds", "ingest", "retract"), "intake.ingesting")
    | {"run": "runs.settle runs.dry_runs", "status": "oversight.open_items", "dismiss": "intake.refusals"},
    "Deciding": {"confirm": "runs.reviews", "estimate": "intake.estimates"}
    | {"sign-off": "oversight.open_items", "approve": "oversight.approving"},
    "Billing": dict.fromkeys(("invoice", "cancel"), "billing.invoicing")
    | {"charge": "accounts.cash", "statements": "reports.workbook", "dispute": "billing.disputes"},
    "Accounts": dict.fromkeys(("accounts", "exposure"), "accounts.balances")
    | dict.fromkeys(("pay", "set-off"), "accounts.cash")
    | {"payout": "accounts.payouts", "close": "accounts.books", "journal": "accounts.books"},
    "Looking into amounts": {
        "explain": "reports.explaining",
        "diff": "reports.diff",
        "report": "reports.html reports.data_docs",
    }
    | {"sql": "warehouse.query", "export": "warehouse.export"},
    "Checking your own bill": dict.fromkeys(("reconcile", "their-changes"), "shadow.comparing")
    | {"profit": "shadow.profit", "claim": "shadow.claims"},
    "An operator's decisions": {"curtail": "spp.curtail", "screen": "spp.screen"},
    "Auditing": dict.fromkeys(("verify", "files", "rebuild"), "oversight.auditing") | {"rules": "oversight.scenarios"},
    "Backing up": dict.fromkeys(("backup", "restore", "declare-loss"), "oversight.recovery"),
}
_GROUPS = {
    "dispute": "Opens, decides and shows disputes.",
    "claim": "Writes claims against the operator's statements, and follows them.",
    "rules": "Tests a store's own rules.",
}
_MODULES = {name: modules.split() for commands in MENU.values() for name, modules in commands.items()}
_STORE: Option = ("--store DIR", "A folder or s3://bucket/prefix. Default: $SETTLEMENT_STORE, else ./store.")
_FORMAT: Option = ("--format [table|csv|json]", "How results are printed. Default: table.")


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def program(words: Iterable[str]) -> Any:
    return _program(frozenset(_MODULES.keys() & set(words)))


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
    for panel, name in ((panel, name) for panel, commands in MENU.items() for name in commands):
        for module in _MODULES[name] if name in typed else ():
            import_module(f"settlement.{module}")
        own = [each for each in COMMANDS if each.name.split()[0] == name and not each.chosen_by and name in typed]
        if name in _GROUPS:
            app.add_typer(
                group := typer.Typer(no_args_is_help=True, help=_GROUPS[name]), name=name, rich_help_panel=panel
            )
            for each in own:
                group.command(each.name.split()[1], help=_help_of(each))(_runner(each))
        elif own:
            app.command(name, help=_help_of(own[0]), rich_help_panel=panel)(_runner(own[0]))
        else:
            app.command(name, help=None if typed else _summaries(_MODULES[name][0])[name], rich_help_panel=panel)(
                lambda: None
            )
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


@cache
def _summaries(module: str) -> dict[str, str]:
    """The first line of each command's docstring, read from the source, since importing it all would take seconds."""
    source = Path(__file__).parents[1].joinpath(*module.split(".")).with_suffix(".py").read_text(encoding="utf-8")
    return {
        ast.literal_eval(call.args[0]): str(ast.get_docstring(function)).splitlines()[0]
        for function in ast.parse(source).body
        if isinstance(function, ast.FunctionDef)
        for call in function.decorator_list
        if isinstance(call, ast.Call) and ast.unparse(call.func) == "command"
    }


def _help_of(command: Command) -> str:
    examples = (f"Example: `{f'settle {each.name} {each.example}'.strip()}`" for each in _forms_of(command))
    return "\n\n".join([str(command.function.__doc__).splitlines()[0], *examples])


def _forms_of(command: Command) -> list[Command]:
    """The command, and then the functions that one of its options calls instead."""
    return [command, *(each for each in COMMANDS if each.name == command.name and each.chosen_by)]


def _options_of(command: Command) -> dict[str, Option]:
    names = inspect.signature(command.function).parameters
    known = USUAL_OPTIONS | dict(command.options)
    return {name: known[name] for name in (*names, *command.options) if name in known}


def _runner(command: Command) -> Callable[..., None]:
    """A function whose signature tells typer the options."""
    forms, parameters = _forms_of(command), dict[str, inspect.Parameter]()
    for form in forms:
        declared = inspect.signature(form.function).parameters
        for name, option in _options_of(form).items():
            parameters.setdefault(name, _parameter(name, option, declared.get(name), is_optional=form is not command))
    if any(inspect.signature(show).return_annotation == Results for form in forms for show in form.shown_by.values()):
        parameters["format"] = _parameter("format", _FORMAT, None)
    parameters["store"] = _parameter("store", _STORE, None)

    def run(context: typer.Context, **given: Any) -> None:
        printer: Printer = context.obj
        printer.style, printer.store = given.get("format") or "table", given["store"] or printer.store
        _call(forms, Asked(**given | {"format": printer.style, "store": printer.store}), printer)

    context = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)
    run.__signature__ = inspect.Signature([context, *parameters.values()])  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in (context, *parameters.values())}
    return run


def _parameter(
    name: str, option: Option, declared: inspect.Parameter | None, *, is_optional: bool = False
) -> inspect.Parameter:
    usage, about = option[0].removesuffix("..."), option[1]
    flag, _, value = usage.partition(" ") if usage.startswith("--") else ("", "", usage)
    is_number = declared and len(option) == 2 and declared.annotation in (int, int | None, Iterable[int])
    kind: Any = Format if option is _FORMAT else int if is_number else str if value else bool
    kind = list[kind] if option[0].endswith("...") else kind
    info = typer.Option(flag, metavar=value or None, help=about) if flag else typer.Argument(metavar=value, help=about)
    if declared and declared.default is declared.empty and not is_optional:
        return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=Annotated[kind, info])
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, info]
    )


def _call(forms: Sequence[Command], asked: Asked, printer: Printer) -> None:
    flags = {name: option[0].split()[0] for form in forms for name, option in _options_of(form).items()}
    given = {name: value for name, value in vars(asked).items() if name in flags and value is not None}
    form, flag = next(
        ((each, x) for each in forms for x in each.chosen_by if x in map(flags.get, given)), (forms[0], None)
    )
    options, declared = _options_of(form), inspect.signature(form.function).parameters
    for name in given.keys() - options.keys():
        owner = next(each for each in forms if name in _options_of(each))
        raise UsageError(f"{flags[name]} " + (f"does not go with {flag}." if flag else f"needs {owner.chosen_by[0]}."))
    arguments: dict[str, Any] = {"store": asked.store} if "store" in declared else {}
    for name in given.keys() & declared.keys():
        option = options[name]
        arguments |= option[2](given[name]) if len(option) == 3 else {name: given[name]}
    for name in options.keys() & declared.keys() - arguments.keys():
        if declared[name].default is inspect.Parameter.empty:
            raise UsageError(f"{flag} needs {flags[name]}.")
    for callback, show in form.shown_by.items():
        if callback:
            arguments[callback] = lambda value, show=show: printer.print(show(value, asked))
    with printer:
        result = form.function(**arguments)
    printer.print(
        form.shown_by[None](result, asked)
        if None in form.shown_by
        else result
        if isinstance(result, list)
        else filter(None, [result])
    )


def _without_python_types(command: Any) -> Any:
    """Typer's help would show a flag as `--dry-run <bool>`, and an argument as `DAY <str>`."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False) or parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None
    for inner in getattr(command, "commands", {}).values():
        _without_python_types(inner)
    return command
