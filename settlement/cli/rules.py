"""The `rules` commands."""

from pathlib import Path
from typing import Annotated

import typer

import settlement
from settlement.cli.messages import say
from settlement.cli.options import DIFFERENT, Format, FormatOption, StoreOption
from settlement.cli.output import print_fields
from settlement.common.words import counted

app = typer.Typer(no_args_is_help=True, help="Work on a store's own rules.\n\nExample: `settle rules test`")
_FILES = typer.Argument(metavar="FILE", exists=True, dir_okay=False, help="Default: those in rules/scenarios/.")


@app.command()
def test(
    files: Annotated[list[Path] | None, _FILES] = None, style: FormatOption = Format.table, store: StoreOption = None
) -> None:
    """Run scenarios by the store's rules, and list those whose lines are not as expected. Nothing is recorded.

    Example: `settle rules test`
    """
    results = settlement.run_scenarios(files or (), store=store)
    if (failed := [each for each in results if each.differences]) or style is not Format.table:
        print_fields(("file", "name", "differences"), failed, style)
    say(f"{len(results) - len(failed):,} of {counted(len(results), 'scenario')} passed.")
    if failed:
        raise typer.Exit(DIFFERENT)
