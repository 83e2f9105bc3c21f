"""The command that settles days."""

import shlex
from typing import TYPE_CHECKING, Annotated

import typer

import settlement
from settlement.cli.findings import say_findings
from settlement.cli.options import BLOCKED, DayArgument, Format, FormatOption, StoreOption
from settlement.cli.output import near, print_fields, say

if TYPE_CHECKING:
    from settlement.pipeline.run import RunResult

RUN_COLUMNS = ("operating_day", "outcome", "version", "stage", "rulebook", "lines", "charged", "credited")


def run(
    day: DayArgument,
    to: Annotated[str | None, typer.Option(metavar="DAY", help="Settle every day up to this one.")] = None,
    stage: Annotated[str | None, typer.Option(metavar="NAME", help="Default: S7 at first, then resettlement.")] = None,
    accept: Annotated[
        list[str] | None, typer.Option(metavar="CHECK", help="Publish past this failed check. Repeatable.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")] = None,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Gate, compute and publish operating days. A blocked day does not stop the others.

    Example: `settle run 2013-06-11 --to 2013-06-13`
    """

    def report(result: "RunResult") -> None:
        say_findings(str(result.operating_day), result.checks)
        if result.outcome == "blocked":
            _say_next_step(result, {"--stage": stage, "--store": store})

    results = settlement.run(day, to, stage=stage, accept=accept or (), reason=reason, store=store, on_day=report)
    print_fields(RUN_COLUMNS, results, style)
    folders = [result.statements for result in results if result.outcome == "published" and result.statements]
    if folders:
        say(f"The statements are in {near(folders[0] if len(folders) == 1 else folders[0].parents[1])}.")
    if any(result.outcome == "blocked" for result in results):
        raise typer.Exit(BLOCKED)


def _say_next_step(result: "RunResult", options: dict[str, str | None]) -> None:
    words = ["settle", "run", str(result.operating_day)]
    words += [word for flag, value in options.items() if value for word in (flag, value)]
    in_force = f"Version {result.version} stays in force" if result.version else "Nothing was published"
    say(f"{in_force}. When this is mended: {shlex.join(words)}")
    unmet = [check for check in result.checks if check.outcome in ("failed", "accepted")]
    if all(check.is_acceptable for check in unmet):
        words += [word for check in unmet for word in ("--accept", check.name)]
        say(f'Or, to publish as it is: {shlex.join(words)} --reason "..."')
