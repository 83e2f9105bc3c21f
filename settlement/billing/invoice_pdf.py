"""An invoice as a PDF."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from settlement.billing.invoices import NewInvoice
from settlement.common import pdf
from settlement.common.documents import Column, Figures, Total, numbers
from settlement.common.pdf import Letterhead, text
from settlement.common.periods import heading_of
from settlement.reports.bill_changes import BillChange
from settlement.rules.rulebook import default_label
from settlement.rules.terms import Terms

_ABOUT_VERSIONS = "Version 1 bills a day in full. A later version bills its difference from the one before."
_LINE_COLUMNS = [Column("Stage", 0.15), Column("Operating day", 0.16), Column("Version", 0.1)]
_LINE_COLUMNS += [Column("Charge", 0.31, "text"), Column("Cites", 0.1), *numbers(0.18, "Amount")]
_INTEREST_COLUMNS = [
    Column("Late days", 0.3),
    *numbers(0.12, "Days", "A year", "A month"),
    *numbers(0.17, "Base", "Interest"),
]


def render_pdf(
    invoice: NewInvoice,
    letterhead: Letterhead,
    terms: Terms,
    labels: Mapping[str, str],
    changes: Sequence[BillChange] = (),
    interest_runs: Sequence[Mapping[str, Any]] = (),
    reason: str | None = None,
) -> bytes:
    """`labels` are by charge type. `changes` explain the days that were settled again. A credit note has a `reason`."""
    number, name = f"{invoice.invoice_number:06d}", letterhead.participant_name or invoice.participant
    if invoice.cancels:
        title, noun, dates = "Credit note", "Credit note", {"Date": invoice.invoice_date}
        sentence = f"This cancels invoice {invoice.cancels:06d}. Nothing is to be paid on either."
        top = [pdf.banner(sentence, terms.money(invoice.total)), Spacer(0, 8), pdf.facts([("Reason", reason or "")])]
    else:
        title, noun = "Settlement invoice", "Invoice"
        dates = {"Invoice date": invoice.invoice_date, "Due date": invoice.due_date}
        top = [_who_pays_whom(invoice, terms, letterhead.issuer, name), text("Remittance", pdf.HEADING)]
        top.append(_remittance(invoice, letterhead))
    story = [
        *pdf.opening(f"{title} {number}", letterhead, invoice.participant, dates),
        *top,
        *_why_changed(changes, invoice.total),
        text("Charges", pdf.HEADING),
        _lines(invoice, labels),
        *_by_asset_owner(invoice),
        *_interest(interest_runs),
        *[text(_ABOUT_VERSIONS, pdf.FOOTNOTE)] * (any(line.version for line in invoice.lines) and not invoice.replaces),
        text(
            f"The head of the issuer's log, by which an auditor can check its records:\n{invoice.log_head}",
            pdf.FOOTNOTE,
        ),
    ]
    return pdf.render(story, f"{noun} {number}", letterhead.issuer, pdf.legend(terms.currency))


def _who_pays_whom(invoice: NewInvoice, terms: Terms, issuer: str, participant: str) -> Table:
    payer, payee = (participant, issuer) if invoice.total > 0 else (issuer, participant)
    sentence = (
        f"{payer} pays {payee} by {invoice.due_date}." if invoice.total else "The lines cancel out. Nothing is due."
    )
    return pdf.banner(sentence, terms.money(abs(invoice.total)))


def _remittance(invoice: NewInvoice, letterhead: Letterhead) -> Table:
    if invoice.total > 0:
        details = letterhead.remittance or {"Account": f"Ask {letterhead.issuer} for its payment details."}
    else:
        details = {"Payment": "This is a credit. Do not pay it." if invoice.total else "None."}
        details |= {"Paid to": letterhead.paid_to} if invoice.total and letterhead.paid_to else {}
    corrected = sorted(
        {
            f"{line.cites_invoice:06d}"
            for line in invoice.lines
            if line.version and line.cites_invoice not in (None, *invoice.replaces)
        }
    )
    if invoice.replaces:
        replaced = ", ".join(f"{each:06d}" for each in invoice.replaces)
        details = {
            **details,
            "Replaces": f"Invoice {replaced}, which was cancelled. Its days are billed as they now stand.",
        }
    if corrected:
        advice = f"If that is still open, ask {letterhead.issuer} to set a credit off against a debit before you pay."
        details = {**details, "Corrects": f"Invoice {', '.join(corrected)}. {advice}"}
    return pdf.facts([*details.items(), ("Reference", f"Invoice {invoice.invoice_number:06d}")])


def _why_changed(changes: Sequence[BillChange], total: Decimal) -> list[Flowable]:
    story: list[Flowable] = []
    for change in changes:
        table = pdf.figures(change.figures(f"{heading_of(change.operating_day)} {change.operating_day}"))
        story.append(KeepTogether([Spacer(0, 8) if story else text("Why your bill changed", pdf.HEADING), table]))
    if changes and (rest := total - sum(each.due for each in changes)):
        rows = [("The changes above", total - rest), ("Other days and charges", rest), Total(["This invoice", total])]
        columns = [Column("In all", 0.78, "text"), *numbers(0.22, "Amount")]
        story.append(KeepTogether([Spacer(0, 8), pdf.figures(Figures(columns, rows))]))
    return story


def _lines(invoice: NewInvoice, labels: Mapping[str, str]) -> Table:
    rows: list[Sequence[object]] = []
    for stage, grouped in groupby(invoice.lines, key=lambda line: line.stage):
        lines = list(grouped)
        for line in lines:
            label = labels.get(line.charge_type) or default_label(line.charge_type)
            about, cited = (
                f"{label}: {line.reason}" if line.reason else label,
                line.cites_invoice and f"{line.cites_invoice:06d}",
            )
            rows.append([stage, line.operating_day, line.version, about, cited, line.amount])
        rows.append(Total([f"Subtotal, {stage or 'other charges'}", *[None] * 4, sum(line.amount for line in lines)]))
    return pdf.figures(Figures(_LINE_COLUMNS, [*rows, Total(["Net total", *[None] * 4, invoice.total])]))


def _interest(runs: Sequence[Mapping[str, Any]]) -> Iterator[Flowable]:
    for number, grouped in groupby(runs, key=lambda run: run["invoice_number"]):
        own = list(grouped)
        rows = [
            (
                f"{each['first_day']} to {each['last_day']}",
                f"{each['days']} of {each['month_days']}",
                f"{each['annual_percent'].normalize():f}%",
                *(each[name] for name in ("monthly_rate", "base", "interest")),
            )
            for each in own
        ]
        total = Total(
            ["In all, before any that was billed earlier", *[None] * 4, sum(each["interest"] for each in own)]
        )
        yield text(f"Interest on invoice {number:06d}", pdf.HEADING)
        yield pdf.figures(Figures(_INTEREST_COLUMNS, [*rows, total]))


def _by_asset_owner(invoice: NewInvoice) -> list[Flowable]:
    table = Figures(
        [Column("Asset owner", 0.78, "text"), *numbers(0.22, "Subtotal")], [*invoice.by_asset_owner.items()]
    )
    return [Spacer(0, 14), pdf.figures(table)] if table.rows else []
