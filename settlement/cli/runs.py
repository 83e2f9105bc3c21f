"""The command that settles days."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

import typer

import settlement
from settlement.cli.messages import near, progress, say, say_findings
from settlement.cli.options import BLOCKED, DayArgument, Format, FormatOption, StoreOption
from settlement.cli.output import print_arrow, print_fields
from settlement.common.notices import action
from settlement.common.words import counted
from settlement.runs.findings import ways_to_publish

if TYPE_CHECKING:
    import pyarrow as pa

    from settlement.runs.findings import CheckResult
    from settlement.runs.settle import DryRunResult, RunResult

RUN_COLUMNS = ("operating_day", "outcome", "version", "stage", "rulebook", "lines", "charged", "credited")


def run(
    day: DayArgument,
    to: Annotated[str | None, typer.Option(metavar="DAY", help="Settle every day up to this one.")] = None,
    stage: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="S7, S53, S120 or resettlement. Default: S7 at first, then resettlement."),
    ] = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(metavar="CHECK", help="Publish although this check failed. Needs --reason. Repeatable."),
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Why, for the record.")] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the lines beside the published ones; record nothing.")
    ] = False,
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="EVENT",
            help="In a dry run, read the log up to this event, or `now`. "
            "With --set, the default is what the published version read.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="In a dry run, change a tariff parameter.")
    ] = None,
    changed: Annotated[bool, typer.Option("--changed", help="In a dry run, print only the lines that differ.")] = False,
    style: FormatOption = Format.table,
    store: StoreOption = None,
) -> None:
    """Check each day's inputs, compute its amounts, and publish its statements. A blocked day stops no other.

    Example: `settle run 2013-06-11 --to 2013-06-13`

    Example: `settle run 2013-06-12 --dry-run --set oome.capped=false --changed`
    """
    if dry_run:
        parameters = dict(map(_key_and_value, settings or ()))
        tried = settlement.dry_run(
            day, to, as_of=_as_event(as_of), parameters=parameters, accept=accept or (), store=store
        )
        _print_dry_runs(tried, style, changed_only=changed)
        return
    if as_of is not None or settings or changed:
        raise settlement.UsageError("--as-of, --set and --changed are what-ifs, so they need --dry-run.")

    from settlement.runs.rerun_effects import in_words
    from settlement.store.arguments import as_days

    with progress(len(as_days(day, to)), "Settling") as advance:

        def report(result: "RunResult") -> None:
            if result.outcome == "blocked":
                say_findings(str(result.operating_day), result.checks)
                _say_next_step(result, stage)
            advance()

        results = settlement.run(day, to, stage=stage, accept=accept or (), reason=reason, store=store, on_day=report)
    _say_warnings([result for result in results if result.outcome != "blocked"])
    print_fields(RUN_COLUMNS, results, style)
    folders = [result.statements for result in results if result.outcome == "published" and result.statements]
    if folders:
        say(f"The statements are in {near(folders[0] if len(folders) == 1 else folders[0].parents[1])}.")
    for result in results:
        if result.outcome == "unchanged":
            say(f"{result.operating_day}: no line changed, so version {result.version} stays in force.")
        elif result.moves:
            say(
                f"{result.operating_day}: version {result.version} moves {in_words(result.moves)}. Why: {result.reason}"
            )
    if others := [result.operating_day for result in results if result.has_other_rules]:
        which = f"{others[0]} was" if len(others) == 1 else f"{len(others)} days from {others[0]} were"
        say(f"{which} resettled under other rules. To see what they moved: settle diff {others[0]} --by-cause")
    if late := [result for result in results if result.missed_deadline]:
        more = f", as {'was 1 more day' if len(late) == 2 else f'were {len(late) - 1} more days'}" if late[1:] else ""
        say(f"Warning: {late[0].operating_day} was resettled after its deadline of {late[0].missed_deadline}{more}.")
    if any(result.outcome == "blocked" for result in results):
        raise typer.Exit(BLOCKED)


def _say_warnings(results: list["RunResult"]) -> None:
    """One that several days have, in the same words but for its dates, is said once."""
    from settlement.runs.findings import without_dates

    alike: dict[str, list[tuple[date, CheckResult]]] = {}
    for result in results:
        for check in result.checks:
            wording = without_dates(repr((check.name, check.outcome, check.offending_rows)))
            alike.setdefault(wording, []).append((result.operating_day, check))
    for [(first, check), *more] in alike.values():
        say_findings(f"Each of {len(more) + 1} days from {first} to {more[-1][0]}" if more else str(first), [check])


def _say_next_step(result: "RunResult", stage: str | None) -> None:
    in_force = f"Version {result.version} stays in force" if result.version else "Nothing was published"
    say(f"{in_force}. {action('When this is fixed', 'run', result.operating_day, stage=stage)}")
    for each in ways_to_publish(result.operating_day, stage, result.checks):
        say(str(each))


def _as_event(given: str | None) -> int | Literal["now"] | None:
    if given is None:
        return None
    if given == "now":
        return "now"
    if not given.isdecimal():
        raise settlement.UsageError(f"--as-of takes the number of an event, or now, not {given!r}.")
    return int(given)


def _key_and_value(setting: str) -> tuple[str, str]:
    key, equals, value = setting.partition("=")
    if not equals:
        raise settlement.UsageError(f"--set takes KEY=VALUE, such as oome.capped=false, not {setting!r}.")
    return key.strip(), value


def _print_dry_runs(results: list["DryRunResult"], style: Format, *, changed_only: bool) -> None:
    import pyarrow as pa
    import pyarrow.compute as pc

    shown, summaries = [], []
    for result in results:
        say_findings(str(result.operating_day), result.checks)
        for line in map(str, ways_to_publish(result.operating_day, None, result.checks)):
            say(line)
        if result.lines is not None:
            differing = result.lines.filter(pc.not_equal(pc.sign(result.lines["difference"]), 0))
            shown.append(differing if changed_only else result.lines)
            against = f"differing from version {result.version}" if result.version else "new"
            against += ", which was settled under other rules" if result.has_other_rules else ""
            summaries.append(
                f"{result.operating_day}: {counted(result.lines.num_rows, 'line')}, {differing.num_rows:,} {against}. "
                f"The inputs are those of event {result.as_of}."
            )
    if shown:
        print_arrow(pa.concat_tables(shown), style)
        if any(result.version for result in results):
            summaries += _moves_by_participant(pa.concat_tables(shown))
    say("\n".join([*summaries, "Nothing was recorded."]))
    if len(shown) < len(results):
        raise typer.Exit(BLOCKED)


def _moves_by_participant(lines: "pa.Table") -> list[str]:
    totals = lines.group_by("participant").aggregate([("difference", "sum")]).to_pylist()
    moved = sorted((row for row in totals if row["difference_sum"]), key=lambda row: -abs(row["difference_sum"]))
    return [f"In all, {row['participant']} would move by {row['difference_sum']:+,}." for row in moved]
