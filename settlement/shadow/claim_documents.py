"""A claim as it is sent: a letter with the lines, the rule and the evidence, and both sides' determinants."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from reportlab.platypus import Flowable

from settlement.common import pdf
from settlement.common.database import literal, select_rows
from settlement.common.documents import Column, Figures, Total, as_csv, numbers, without_formulas
from settlement.common.pdf import text
from settlement.readers.naming import own_name
from settlement.reports.explain import Explainer, Explanation, cited_lines
from settlement.reports.parties import letterheads
from settlement.rules.fields import types_of
from settlement.runs.version import open_version
from settlement.shadow.comparison import Comparison
from settlement.shadow.reconciling import Finding
from settlement.store.events import Claim
from settlement.store.rulebooks import rulebook_of

_MAX_LINES_SHOWN = 40
_DETERMINANTS = """
    select operating_day, lines.stage, place as location, lines.charge_type,
        market_time(coalesce(period_end, hour_end)) as period_end,
        their_mw, our_mw, their_price, our_price, periods.their_amount + repeated_amount as their_amount,
        coalesce(periods.our_amount, lines.our_amount) as our_amount, cause,
        cited_lines(list_sort(periods.lines)) as file_lines
    from line_findings as lines left join compared_periods as periods using (line_key)
    where line_key in (select line_key(operating_day, stage, location, charge_type, hour_end) from ({claimed}))
    order by location, lines.charge_type, coalesce(periods.period_end, hour_end)
"""


def claim_documents(comparison: Comparison, claim: Claim, findings: Sequence[Finding]) -> dict[str, bytes]:
    types = types_of("operating_day", "stage", "location", "charge_type", "hour_end")
    keys = ((claim.operating_day, claim.stage, x.location or "", x.charge_type, x.hour_end) for x in claim.lines)
    rows = comparison.query(_DETERMINANTS.format(claimed=select_rows(types, keys))).to_arrow_table()
    return {
        f"{claim.claim_id}.pdf": _letter(comparison, claim, findings),
        f"{claim.claim_id}.csv": as_csv(without_formulas(rows)),
    }


def _letter(comparison: Comparison, claim: Claim, findings: Sequence[Finding]) -> bytes:
    settings, history = comparison.store.settings, comparison.history
    participant, *_ = comparison.query("from billed_participants order by all").values()
    letterhead = letterheads(settings, history, settings.today)(participant)
    dates = {"Written": settings.today, "Operating day": claim.operating_day, "To be filed by": claim.file_by}
    asks = "We ask you to credit us:" if claim.amount >= 0 else "By our working, you billed too little by:"
    shown = findings[:_MAX_LINES_SHOWN]
    rows: list[Sequence[object]] = [
        [f"{_line_of(each)}\n{_addressed(each.detail)}.", *(f"{amount or 0:,.2f}" for amount in _amounts(each))]
        for each in shown
    ]
    if rest := findings[len(shown) :]:
        rows.append([f"{len(rest):,} smaller lines", None, None, sum(each.difference for each in rest)])
    columns = [Column("Line", 0.55, "text"), *numbers(0.15, "Yours", "Ours", "Difference")]
    story = [
        *pdf.opening(f"Claim {claim.claim_id}", letterhead, participant, dates, is_to_issuer=True),
        pdf.banner(f"The {claim.stage} statement differs from our own. {asks}", history.terms.money(abs(claim.amount))),
        *([text("Our statement", pdf.HEADING), text(claim.note, pdf.PROSE)] if claim.note else []),
        text("The lines", pdf.HEADING),
        pdf.figures(Figures(columns, [*rows, Total(["Total", None, None, claim.amount])])),
        text(f"{claim.claim_id}.csv has both sides' quantity, price and amount for each period.", pdf.FOOTNOTE),
        *_rules(comparison, claim, findings),
        text("The evidence", pdf.HEADING),
        text("r2 rounds to the cent. The files named are our own, unless they are your statement.", pdf.FOOTNOTE),
        *_evidence(comparison, claim, shown),
    ]
    return pdf.render(story, f"Claim {claim.claim_id}", participant, pdf.legend(history.terms.currency))


def _amounts(finding: Finding) -> tuple[object, ...]:
    return finding.their_amount, finding.our_amount, finding.difference


def _addressed(detail: str) -> str:
    return detail.replace("their ", "your ").replace("they ", "you ")


def _line_of(finding: Finding) -> str:
    when = f"hour ending {finding.hour}" if finding.hour else "the whole day"
    return f"{finding.location or 'All locations'}, {finding.charge_type}, {when}"


def _rules(comparison: Comparison, claim: Claim, findings: Sequence[Finding]) -> Iterator[Flowable]:
    history = comparison.history
    charges = rulebook_of(history, history.versions(claim.operating_day)[claim.version - 1]).charges
    yield text("The rules", pdf.HEADING)
    for charge in (charges[name] for name in sorted({each.charge_type for each in findings} & charges.keys())):
        yield text(f"{charge.label} ({charge.source}, {charge.section}). {charge.about}", pdf.PROSE)
    if history.terms.caveat:
        yield text(history.terms.caveat, pdf.FOOTNOTE)


def _evidence(comparison: Comparison, claim: Claim, findings: Sequence[Finding]) -> Iterator[Flowable]:
    """For each line: where their statement has it, how we work it out, and the lines of our files behind that."""
    explained = _explanations(comparison, claim, findings)
    for each in findings:
        facts = [("Your statement", f"{_name(each.file)}, line {each.file_lines}" if each.file else "has no such line")]
        for explanation in explained.get(each, ()):
            for block in explanation.blocks:
                formulas = [f"{step.name} = {step.formula}" for step in (*block.each, *block.steps)]
                facts += [("Our rule", "\n".join(formulas))] * bool(formulas)
            if step := explanation.last_step:
                facts.append(("Our working", f"{explanation.location}: {step.worked} = {explanation.amount:,}"))
            facts += [
                (f"Our {cited.feed}", f"{_name(cited.file)}, line {cited.listed}")
                for cited in cited_lines(explanation.inputs)
            ]
        yield text(_line_of(each), pdf.SUBHEADING)
        yield pdf.facts(facts)


def _explanations(
    comparison: Comparison, claim: Claim, findings: Sequence[Finding]
) -> dict[Finding, list[Explanation]]:
    """A line may be for several locations, such as those at one price node."""
    history, day = comparison.history, comparison.store.operating_day(claim.operating_day)
    run, explained = history.versions(day.date)[claim.version - 1], defaultdict[Finding, list[Explanation]](list)
    for location, places in comparison.query(f"""
        select location, list(distinct place) from placed_charges where run_id = {run.run_id} group by all order by all
    """).fetchall():
        if own := [each for each in findings if each.hour and (each.location or "") in places and each.our_amount]:
            with open_version(history, run, day, only=f"location = {literal(location)}") as builder:
                explainer = Explainer(builder, history, run, day)
                for each in own:
                    explained[each] += explainer.explain([each.hour or 0], each.charge_type)
    return explained


def _name(file: str) -> str:
    """Our folders are no business of theirs."""
    return ", ".join(map(own_name, file.split(", ")))
