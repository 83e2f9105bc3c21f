"""The `settle` program. It parses and prints; the work is done by the functions of `settlement`."""

import gc
import io
import os
import sys
from collections.abc import Callable
from functools import cache
from typing import Annotated, Any

import typer

from settlement import __version__
from settlement.cli import (
    accounts,
    audit,
    demo,
    disputes,
    explain,
    inputs,
    invoices,
    operations,
    own_bill,
    queries,
    recovery,
    reports,
    reviews,
    rules,
    runs,
    services,
)
from settlement.cli.messages import say
from settlement.cli.options import BLOCKED, DIFFERENT
from settlement.common.errors import SettlementError, notes_of
from settlement.common.noting import noting_events

app = typer.Typer(
    name="settle",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    epilog="Example: `settle demo`",
)
_PANELS: dict[str, tuple[Callable[..., None], ...]] = {
    "Getting started": (demo.demo, services.serve, inputs.init, services.dags),
    "Settling days": (inputs.feeds, inputs.ingest, runs.run, queries.status, inputs.retract, inputs.dismiss),
    "Deciding": (reviews.confirm, reviews.estimate, reviews.sign_off, reviews.approve),
    "Billing": (invoices.invoice, invoices.cancel, accounts.charge, reports.statements),
    "Accounts": (
        *(accounts.accounts, accounts.pay, accounts.payout, accounts.set_off),
        *(accounts.exposure, accounts.close, reports.journal),
    ),
    "Looking into amounts": (
        explain.explain,
        queries.diff,
        reports.report,
        queries.sql,
        queries.export,
    ),
    "Checking your own bill": (own_bill.reconcile, own_bill.their_changes, own_bill.profit),
    "An operator's decisions": (operations.curtail, operations.screen),
    "Auditing": (audit.verify, audit.files, audit.rebuild),
    "Backing up": (recovery.backup, recovery.restore, recovery.declare_loss),
}
for panel, commands in _PANELS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)
app.add_typer(disputes.app, name="dispute", rich_help_panel="Billing")
app.add_typer(own_bill.claims, name="claim", rich_help_panel="Checking your own bill")
app.add_typer(rules.app, name="rules", rich_help_panel="Auditing")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _program(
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
    if store:
        defaults = {"store": store}
        context.default_map = {
            str(context.invoked_subcommand): defaults | dict.fromkeys((*disputes.COMMANDS, "test", "close"), defaults)
        }


def _without_python_types(command: Any) -> Any:
    """Typer's help would show a flag as `--dry-run <bool>`, and an argument as `DAY <str>`."""
    for parameter in command.get_params(typer.Context(command)):
        if getattr(parameter, "is_flag", False) or parameter.param_type_name == "argument":
            parameter.display_type_rich = lambda ctx: None
    for inner in getattr(command, "commands", {}).values():
        _without_python_types(inner)
    return command


def main(arguments: list[str] | None = None) -> None:
    if sys.platform == "win32":
        sys.exit("Windows is not supported, since a store needs POSIX file locks. Use Linux, or WSL.")
    # Reading years of log, or importing Great Expectations, makes so many objects that the collector would thrash.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A locale's own encoding may lack a letter of a participant's name.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        _run(arguments)
    except SystemExit as exit:
        if exit.code not in (0, None, BLOCKED, DIFFERENT) and notes_of(exit):  # It was interrupted.
            say("\n".join(notes_of(exit)))
        raise
    except SettlementError as error:
        say("\n".join([str(error), *notes_of(error)]))
        sys.exit(error.exit_status)
    except Exception as error:
        if not _is_machine_failure(error) or os.environ.get("SETTLEMENT_TRACEBACK"):
            raise
        from settlement.common.database import cause_of

        advice = "Nothing in the log is lost or half-written. Mend the cause and repeat the command."
        say("\n".join([cause_of(error), *notes_of(error), advice]))
        sys.exit(1)
    finally:
        if arguments is None:  # The process is about to end, and collecting all those objects would take a second.
            gc.freeze()


@cache
def _command() -> Any:
    return _without_python_types(typer.main.get_command(app))


def _run(arguments: list[str] | None) -> None:
    with noting_events():
        try:
            _command()(arguments, prog_name="settle")
        finally:
            sys.stdout.flush()


def _is_machine_failure(error: Exception) -> bool:
    from settlement.common.database import MACHINE_FAILURES

    return isinstance(error, MACHINE_FAILURES)
