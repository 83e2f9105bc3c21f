"""The `settle` program. Each command is defined beside its subject, and this only parses and prints."""

import gc
import io
import os
import sys

from settlement.cli.output import Printer
from settlement.cli.program import program
from settlement.common.commands import Exit
from settlement.common.errors import SettlementError, notes_of, noting_events


def main(arguments: list[str] | None = None) -> None:
    if sys.platform == "win32":
        sys.exit("Windows is not supported, since a store needs POSIX file locks. Use Linux, or WSL.")
    # Reading years of log, or importing Great Expectations, makes so many objects that the collector would thrash.
    gc.set_threshold(200_000)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A locale's own encoding may lack a letter of a participant's name.
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    printer = Printer()
    try:
        _run(arguments, printer)
    except SystemExit as exit:
        if exit.code not in (0, None, *Exit):  # It was interrupted.
            printer.print(notes_of(exit))
        raise
    except SettlementError as error:
        printer.print([str(error), *notes_of(error)])
        sys.exit(error.exit_status)
    except Exception as error:
        from settlement.common.database import MACHINE_FAILURES, cause_of  # DuckDB is slow to import.

        if not isinstance(error, MACHINE_FAILURES) or os.environ.get("SETTLEMENT_TRACEBACK"):
            raise
        advice = "Nothing in the log is lost or half-written. Fix the cause and repeat the command."
        printer.print([cause_of(error), *notes_of(error), advice])
        sys.exit(1)
    finally:
        if arguments is None:  # The process is about to end, and collecting all those objects would take a second.
            gc.freeze()


def _run(given: list[str] | None, printer: Printer) -> None:
    with noting_events():
        try:
            command = program(arguments := sys.argv[1:] if given is None else given)
            if given is None:  # What has been imported stays, so the collector need not look at it.
                gc.freeze()
            command(arguments, prog_name="settle", obj=printer)
        finally:
            sys.stdout.flush()
