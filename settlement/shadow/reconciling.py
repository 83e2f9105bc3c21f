"""The answer to "is the operator's bill right?": what differs and why, and where all of its total went."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, fields
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Literal

from settlement.common.commands import Option
from settlement.common.errors import UsageError
from settlement.common.notices import days_action
from settlement.common.words import counted, listed
from settlement.rules.calendar import days_between
from settlement.runs.status import day_states
from settlement.shadow.comparison import Comparison
from settlement.shadow.given_bill import Document
from settlement.store.arguments import require_participant

COMPARING_OPTIONS: dict[str, Option] = {
    "stage": ("--stage NAME", "Their statement's stage. Default: the latest."),
    "version": ("--version N", "Our version. Default: the one of the same stage."),
    "tolerance": ("--tolerance AMOUNT", "Pass over differences up to this. Default: 0.01."),
}
STATES = ("matched", "different", "carried", "not compared")
# These say that their bill is misread, and so are nothing to claim.
CAUSES_OF_OURS = ("unknown name", "sign")


@dataclass(frozen=True)
class Finding:
    """A `missing` line is ours and not theirs. `difference` is theirs less ours.

    In an invoice it is the amount invoiced less `stated_amount`, if a statement gives one. For a carried charge that is
    `unusual`, `our_amount` is what its recent rate gives. A line for a whole day has no hour.
    """

    operating_day: date
    location: str | None
    hour: int | None
    hour_end: datetime | None
    charge_type: str
    finding: Literal["differs", "missing", "extra", "unusual"]
    their_amount: Decimal | None
    our_amount: Decimal | None
    difference: Decimal
    file_lines: str | None
    is_our_location: bool
    cause: str
    detail: str
    document: Document
    stage: str | None
    version: int | None
    stated_amount: Decimal | None
    file: str | None

    @property
    def subject(self) -> str:
        where = [self.operating_day, self.location, self.hour and f"hour {self.hour}", self.charge_type]
        return " ".join(str(each) for each in where if each)


@dataclass(frozen=True)
class Part:
    """Those of a document's lines that are in one of STATES. `gross_amount` adds up their sizes."""

    document: Document
    state: str
    lines: int
    their_amount: Decimal
    gross_amount: Decimal
    difference: Decimal | None


@dataclass(frozen=True)
class Reconciliation:
    """`findings` come largest first. The `parts` add up to all that the operator billed.

    `net_difference` is over the lines compared, with those within the tolerance. It is the invoices' only if there is
    no statement. `is_incomplete` says that the comparison was strict, and that a large amount was not compared
    or a file's total is not the sum of its lines.
    """

    findings: tuple[Finding, ...]
    days: tuple[date, ...]
    lines_compared: int
    net_difference: Decimal
    remarks: tuple[str, ...]
    parts: tuple[Part, ...]
    is_incomplete: bool
    line_length: timedelta

    @property
    def not_compared(self) -> Decimal:
        return sum((each.gross_amount for each in self.parts if each.state == "not compared"), Decimal("0.00"))


def reconcile(comparison: Comparison, *, is_strict: bool) -> Reconciliation:
    require_sound_question(comparison)
    findings = find_differences(comparison)
    parts = [
        Part(**row)
        for row in comparison.query(f"""
            select document, state, sum(lines) as lines, sum(their_amount) as their_amount,
                sum(gross_amount) as gross_amount, sum(difference) as difference
            from accounted_totals group by document, state order by document desc, list_position({list(STATES)}, state)
        """).rows()
    ]
    if not parts:
        raise UsageError(
            "The store has no statement or invoice of the operator's for those days and stages. "
            "Keep them with `settle ingest`, or name a file to compare."
        )
    days = comparison.query(
        "select operating_day from compared_statements union select operating_day from invoiced_days order by all"
    ).values()
    compared = [each for each in parts if each.difference is not None and each.document == parts[0].document]
    left_out = sum(each.gross_amount for each in parts if each.state == "not compared")
    wrong_totals = comparison.wrong_totals()
    return Reconciliation(
        findings=tuple(findings),
        days=tuple(days),
        lines_compared=sum(each.lines for each in parts if each.difference is not None),
        net_difference=sum((each.difference for each in compared if each.difference), Decimal("0.00")),
        remarks=tuple(
            dict.fromkeys(
                [*_on_reading(comparison), *wrong_totals, *_on_versions(comparison, days), *_on_coverage(comparison)]
            )
        ),
        parts=tuple(parts),
        is_incomplete=is_strict and (left_out > comparison.settings.large_amount or bool(wrong_totals)),
        line_length=comparison.history.terms.line,
    )


def require_sound_question(comparison: Comparison) -> None:
    question, history, runs = comparison.question, comparison.history, comparison.runs
    if question.participant is not None and runs:
        require_participant(history, runs, question.participant)
    if question.version is not None:
        for day in comparison.query("select operating_day from chosen_versions").values():
            if not 1 <= question.version <= (latest := len(history.versions(day))):
                raise UsageError(f"{day} has no version {question.version}; its latest is {latest}.")
    is_invoice = question.bill and question.bill.document == "invoice"
    if is_invoice and runs and not comparison.query("from billed_participants").values():
        raise UsageError("The invoice names no participant that these days have. Say whose it is with --participant.")


def find_differences(comparison: Comparison) -> list[Finding]:
    columns = ", ".join(each.name for each in fields(Finding) if each.name != "hour")
    found = []
    for row in comparison.query(
        f"select {columns} from findings order by abs(difference) desc, location, operating_day, hour_end, charge_type"
    ).rows():
        hour = row["hour_end"] and comparison.store.operating_day(row["operating_day"]).hour_of(row["hour_end"])
        row |= {"hour": hour, "stage": row["stage"] or None, "is_our_location": bool(row["is_our_location"])}
        found.append(Finding(**row))
    return found


def outdated_days(comparison: Comparison, among: Collection[date]) -> list[date]:
    """Those whose latest version is stale, or whose rerun is blocked or held."""
    statuses = day_states(comparison.store, comparison.history)
    return [
        each.operating_day for each in statuses if each.operating_day in among and each.version and each.why_outdated
    ]


def _on_reading(comparison: Comparison) -> Iterator[str]:
    """What suggests that their names or signs are not understood."""
    yield from comparison.question.bill.remarks if comparison.question.bill else ()
    unknown = "from findings where cause = 'unknown name' and detail = 'we have no such location'"
    for query, advice in {
        "select their_charge from charge_names where not (is_known or is_carried) order by all": (
            "We have no charge type {}. Map it under [reconcile.charge_types], or list it as `carried`."
        ),
        f"select distinct location {unknown} order by all": (
            "We have no location {}. Map it under [reconcile.locations]."
        ),
        "select their_stage from stage_names anti join stages using (stage) where stage not in ('', 'resettlement')": (
            "We have no stage {}. Map it under [reconcile.stages]."
        ),
    }.items():
        if names := comparison.query(query).values():
            yield advice.format(listed([repr(each) for each in names], 20))
    [opposite] = comparison.query("select count(*) from findings where cause = 'sign'").values()
    [matched] = comparison.query(
        "select coalesce(sum(lines), 0) from accounted_totals where state = 'matched'"
    ).values()
    if opposite > matched:
        other = "credit" if comparison.settings.positive == "charge" else "charge"
        yield (
            f"{counted(opposite, 'line')} {'have' if opposite > 1 else 'has'} our amount with the opposite sign. If "
            f'a positive amount of theirs is a {other}, set positive = "{other}" under [reconcile].'
        )


def _on_versions(comparison: Comparison, days: list[date]) -> Iterator[str]:
    """Which of our versions were used, where that is not plain."""
    for stage, of_days in comparison.query("""
        select stage, list(operating_day order by operating_day) from chosen_versions, asked
        where not is_of_stage and stage <> '' and asked_version is null group by all order by all
    """).fetchall():
        yield f"We have no version for {stage} of {listed(of_days)}, so our latest was compared."
    for each in comparison.query("from chosen_versions where version < last_of_stage order by all").rows():
        yield (
            f"Their {each['stage']} statement of {each['operating_day']} was compared with our version "
            f"{each['version']}. For our later one, give --version {each['last_of_stage']}."
        )
    if outdated := outdated_days(comparison, days):
        command = days_action("To bring them up to date", "run", outdated[0], outdated[-1])
        yield f"Our lines of {listed(outdated)} are older than their inputs. {command}"
    for each in comparison.query("from compared_statements where first_event < last_event order by all").rows():
        yield (
            f"Their {each['stage']} statement of {each['operating_day']} is made of files from events "
            f"{each['first_event']} and {each['last_event']}. If the later one is whole, retract the earlier."
        )


def _on_coverage(comparison: Comparison) -> Iterator[str]:
    """What was not looked at."""
    for each in comparison.query("""
        select document, why_not, sum(lines) as lines, sum(their_amount) as amount,
            list(charge_type order by charge_type) as charge_types
        from accounted_totals where why_not is not null and state = 'not compared' group by all order by all
    """).rows():
        lines = "lines" if each["document"] == "statement" else "invoice lines"
        yield (
            f"Not compared: {each['lines']:,} of their {lines} of {listed(each['charge_types'])}, "
            f"for {each['amount']:,}, since {each['why_not']}."
        )
    stated = comparison.query("select distinct operating_day from compared_statements order by all").values()
    if unsettled := [day for day in stated if not comparison.history.versions(day)]:
        command = days_action("To make one", "run", unsettled[0], unsettled[-1])
        yield f"We have no published version of {listed(unsettled)}. {command}"
    question = comparison.question
    if stated and not question.bill:
        period = days_between(question.first or stated[0], question.last or stated[-1])
        if absent := [day for day in period if day not in stated]:
            yield f"No statement of theirs is kept for {listed(absent)}."
    invoiced = comparison.query("select operating_day from invoiced_days").values()
    asked = days_between(question.first, question.last) if question.bill and question.first and question.last else ()
    if absent := [day for day in asked if day not in invoiced]:
        yield f"No invoice bills {listed(absent)}, for which we have no statement and no version either."
    for each in comparison.query("from uninvoiced_changes order by all").rows() if invoiced else ():
        yield (
            f"Their {each['stage']} statement changes {each['operating_day']} by {each['change']:,}, "
            "which no invoice has billed yet."
        )
    for each in comparison.query("""
        select operating_day, stage, count(*) - count(their_amount) as absent, count(*) as lines
        from compared_lines group by all having 3 * absent > lines and absent > 10 order by all
    """).rows():
        yield (
            f"Their statement of {each['operating_day']} lacks {each['absent']:,} of {each['lines']:,} lines. "
            "Check that it is whole."
        )
    if passed := comparison.query(
        "select operating_day from their_statements where is_given and not is_compared"
    ).values():
        yield f"Only one stage of {listed(sorted({*passed}))} was compared. --stage picks another."
    if comparison.settings.carried and (
        unwatched := comparison.query(
            "select distinct charge_type from carried_rates where usual_amount is null"
        ).values()
    ):
        yield f"Not watched: {listed(sorted(unwatched))}, since fewer than five other days show a rate."
