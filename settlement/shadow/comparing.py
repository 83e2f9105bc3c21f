"""The commands that compare the operator's bills with our own lines, and with its earlier ones."""

from collections.abc import Iterable, Iterator
from datetime import UTC
from decimal import Decimal

import pyarrow as pa

from settlement.common.commands import Asked, Exit, Listing, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.notices import Action, action
from settlement.common.words import aligned, counted
from settlement.intake.tables import Inputs, files_of
from settlement.shadow import reconciling
from settlement.shadow.claims import is_claimable
from settlement.shadow.comparison import Comparison, Question
from settlement.shadow.given_bill import read_bill
from settlement.shadow.reconciling import COMPARING_OPTIONS, STATES, Reconciliation
from settlement.store.arguments import (
    Day,
    as_amount,
    as_period,
    published_version,
)
from settlement.store.settings import StorePath
from settlement.warehouse.derived import reading

_COLUMNS = (
    "operating_day location hour hour_end charge_type finding their_amount our_amount difference file_lines cause"
)
_MORE_COLUMNS = " detail document stage version stated_amount file"
_MAX_DETAILED = 10


@command(
    "reconcile",
    "--from 2025-06-01 --to 2025-06-30",
    **COMPARING_OPTIONS,
    path=("FILE", "A statement or an invoice. Default: those that were ingested."),
    strict=("--strict/--no-strict", "Fail if a large amount is not compared. Default: only without FILE."),
)
def reconcile(
    path: Inputs | None = None,
    *,
    from_day: Day | None = None,
    to_day: Day | None = None,
    stage: str | None = None,
    version: int | None = None,
    strict: bool | None = None,
    tolerance: Decimal | str = "0.01",
    participant: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    ignore: Iterable[str] = (),
    store: StorePath = None,
) -> Reconciliation:
    """Lists where the operator's statements and invoices differ from our lines, and why, largest first.

    `path` is a file, a folder or a table. Without it, each day's latest kept statement is taken, or that of `stage`.
    It compares the lines of `participant`, or else of those whose locations the statement names.
    """
    opened, history = reading(store)
    allowed, bill = as_amount(tolerance, "The tolerance", decimals=4), None
    if path is not None:
        options = opened.reading_options(ignore, encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
        with files_of(path, opened) as (files, _):
            bill = read_bill(files, options)
        if bill.document == "statement" and (from_day or to_day):
            raise UsageError("A statement that is named is compared whole, so it takes no period.")
        if bill.document == "statement" and not any(map(history.versions, bill.days)):
            published_version(history, bill.days[0], None)
    first, last = as_period(from_day, to_day)
    question = Question(first, last, bill, stage, version=version, participant=participant, tolerance=allowed)
    with Comparison(opened, history, question) as comparison:
        return reconciling.reconcile(comparison, is_strict=bill is None if strict is None else strict)


@shows(reconcile)
def _show_reconciliation(result: Reconciliation, asked: Asked) -> Results:
    yield Listing.of(result.findings, _COLUMNS + _MORE_COLUMNS * (not asked.is_table), is_optional=True)
    if result.findings and asked.is_table:
        yield from ("", *(f"{each.subject}: {each.detail}." for each in result.findings[:_MAX_DETAILED]))
    yield from ("", *_account_for_totals(result), "", *result.remarks)
    yield (
        f"Compared {counted(result.lines_compared, 'line')} of {counted(len(result.days), 'day')}: "
        f"{counted(len(result.findings), 'difference')} beyond {asked.tolerance or '0.01'}. "
        f"Over the lines compared, theirs less ours is {result.net_difference:,}."
    )
    if result.is_incomplete:
        why = f"lines for {result.not_compared:,} were not compared" if result.not_compared else "a total is wrong"
        yield f"That is no all-clear: {why}. --no-strict passes over this."
    yield from map(str, _next_steps(result, asked))
    if result.findings or result.is_incomplete:
        yield Exit.DIFFERENT


@command(
    "their-changes",
    "--from 2025-06-01 --since S7 --stage S53",
    stage=COMPARING_OPTIONS["stage"],
    since=("--since NAME", "The earlier stage. Default: the one before."),
)
def their_changes(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    stage: str | None = None,
    since: str | None = None,
    store: StorePath = None,
) -> pa.Table:
    """Shows what the operator changed between two of its own statements of each day, largest first."""
    opened, history = reading(store)
    question = Question(*as_period(from_day, to_day), stage=stage, since=since)
    with Comparison(opened, history, question) as comparison:
        if not comparison.query("select count(*) from statement_pairs").values()[0]:
            raise UsageError("No day of those has two kept statements of such stages. `settle ingest` keeps them.")
        order = "abs(difference) desc, operating_day, location, hour_end, charge_type"
        return comparison.query(f"from their_changes order by {order}").to_arrow_table()


@shows(their_changes)
def _show_their_changes(changes: pa.Table, _: Asked) -> Results:
    yield changes
    yield f"They changed {counted(changes.num_rows, 'line')}, by {sum(changes['difference'].to_pylist()):,.2f} in all."


def _account_for_totals(result: Reconciliation) -> list[str]:
    rows = []
    for document in dict.fromkeys(each.document for each in result.parts):
        parts = {each.state: each for each in result.parts if each.document == document}
        for label, own in {
            f"Their {document}s": parts.values(),
            **{f"  {x}": [parts[x]] if x in parts else [] for x in STATES},
        }.items():
            lines, amount = sum(each.lines for each in own), sum(each.their_amount for each in own)
            rows.append([label.replace("carried", "carried as billed"), f"{lines:,}", f"{amount:,.2f}"])
    return aligned([["", "lines", "amount"], *rows], [False, True, True])


def _next_steps(result: Reconciliation, asked: Asked) -> Iterator[Action]:
    """Kept statements are claimed against. A file that was only compared can be disputed line by line."""
    real = [each for each in result.findings if is_claimable(each)]
    for each in [each for each in real if each.is_our_location and each.hour][: _MAX_DETAILED if asked.path else 1]:
        line = each.operating_day, each.location
        yield action("To see our working", "explain", *line, hour=each.hour, version=each.version)
        if asked.path and (end := each.hour_end):
            start = (end.astimezone(UTC) - result.line_length).astimezone(end.tzinfo)
            window = {"start": start.isoformat(timespec="minutes"), "end": end.isoformat(timespec="minutes")}
            note = f"{each.charge_type}: billed {each.their_amount or 0:.2f}, expected {each.our_amount or 0:.2f}"
            yield action("To put a dispute on record", "dispute open", *line, ground="data", **window, note=note)
    if real and not asked.path:
        chosen = {"from_": asked.from_day, "to": asked.to_day, "stage": asked.stage, "version": asked.version}
        yield action("To write the claims", "claim open", **chosen)
