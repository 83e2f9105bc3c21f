"""The `settle` program. It parses and prints; the work is done by the functions of `settlement`."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from settlement import __version__
from settlement.cli import (
    audit,
    demo,
    disputes,
    explain,
    inputs,
    invoices,
    operations,
    queries,
    reports,
    runs,
    services,
)
from settlement.cli.messages import say
from settlement.errors import SettlementError

app = typer.Typer(
    name="settle",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    epilog="Example: `settle demo`",
)
for command in (
    *(demo.demo, inputs.init, inputs.feeds, inputs.ingest, inputs.retract, inputs.dismiss, runs.run, invoices.invoice),
    *(services.serve, queries.status, explain.explain, queries.diff, queries.sql, queries.export),
    *(reports.report, reports.statements, reports.journal, reports.reconcile),
    *(operations.curtail, operations.screen, audit.verify, audit.files, audit.rebuild, services.dags),
):
    app.command()(command)
app.add_typer(disputes.app, name="dispute")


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
    """Settles SPP's wholesale electricity markets, exact to the cent, from an append-only log.

    Exit status: 0 done, 2 bad usage or refused input, 3 blocked by a gate, 4 a difference found, 1 anything else.
    """
    if store:
        defaults = {"store": store}
        context.default_map = {str(context.invoked_subcommand): defaults | dict.fromkeys(disputes.COMMANDS, defaults)}


def main(arguments: list[str] | None = None) -> None:
    # Reading years of log, or importing Great Expectations, makes so many objects that the collector would thrash.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A locale's own encoding may lack a letter of a participant's name.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        app(arguments, prog_name="settle")
    except SettlementError as error:
        say(str(error))
        sys.exit(error.exit_status)
    except Exception as error:
        if not _is_machine_failure(error) or os.environ.get("SETTLEMENT_TRACEBACK"):
            raise
        cause = str(error) or "The machine ran out of memory."
        say(f"{cause}\nNothing in the log is lost or half-written. Mend the cause and repeat the command.")
        sys.exit(1)
    finally:
        if arguments is None:  # The process is about to end, and collecting all those objects would take a second.
            gc.freeze()


def _is_machine_failure(error: Exception) -> bool:
    from settlement.database import MACHINE_FAILURES

    return isinstance(error, MACHINE_FAILURES)
