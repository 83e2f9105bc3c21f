"""An invoice as a PDF."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from reportlab.platypus import Flowable, KeepTogether, Spacer, Table

from settlement.billing import pdf
from settlement.billing.changes import BillChange
from settlement.billing.invoices import NewInvoice
from settlement.billing.pdf import Letterhead, text
from settlement.engine.rulebook import default_label
from settlement.market.terms import Terms


def render_pdf(
    invoice: NewInvoice,
    letterhead: Letterhead,
    terms: Terms,
    labels: Mapping[str, str],
    changes: Sequence[BillChange] = (),
) -> bytes:
    """`labels` are by charge type. `changes` explain the days that were settled again."""
    number = f"{invoice.invoice_number:06d}"
    dates = {"Invoice date": invoice.invoice_date, "Due date": invoice.due_date}
    story = [
        *pdf.opening(f"Settlement invoice {number}", letterhead, invoice.participant, dates),
        _who_pays_whom(invoice, terms, letterhead.issuer, letterhead.participant_name or invoice.participant),
        text("Remittance", pdf.HEADING),
        _remittance(invoice, letterhead),
        *_why_changed(changes),
        text("Charges", pdf.HEADING),
        _lines(invoice, labels),
        *_by_asset_owner(invoice),
        text("Version 1 bills a day in full. A later version bills its difference from the one before.", pdf.FOOTNOTE),
        text(
            f"The head of the issuer's log, by which an auditor can check its records:\n{invoice.log_head}",
            pdf.FOOTNOTE,
        ),
    ]
    legend = f"{terms.currency}. A positive amount is owed by the participant, a negative one to it."
    return pdf.render(story, f"Invoice {number}", letterhead.issuer, legend)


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
    return pdf.facts([*details.items(), ("Reference", f"Invoice {invoice.invoice_number:06d}")])


def _why_changed(changes: Sequence[BillChange]) -> list[Flowable]:
    story: list[Flowable] = []
    for change in changes:
        rows = list(change.rows())
        cells = [[text(label, pdf.STRONG if is_sum else pdf.BODY), f"{amount:,}"] for label, amount, is_sum in rows]
        table = pdf.figures([[f"Operating day {change.operating_day}", "Amount"], *cells], (0.78, 0.22), [len(rows)])
        story.append(KeepTogether([Spacer(0, 8) if story else text("Why your bill changed", pdf.HEADING), table]))
    return story


def _lines(invoice: NewInvoice, labels: Mapping[str, str]) -> Table:
    rows: list[list[Any]] = [["Stage", "Operating day", "Version", "Charge", "Amount"]]
    sums = []

    def add_sum(label: str, amount: Decimal) -> None:
        sums.append(len(rows))
        rows.append([label, "", "", "", f"{amount:,}"])

    for stage, grouped in groupby(invoice.lines, key=lambda line: line.stage):
        lines = list(grouped)
        for line in lines:
            label = labels.get(line.charge_type) or default_label(line.charge_type)
            rows.append([stage, str(line.operating_day), line.version, text(label), f"{line.amount:,}"])
        add_sum(f"Subtotal, {stage}", sum((line.amount for line in lines), Decimal()))
    add_sum("Net total", invoice.total)
    return pdf.figures(rows, (0.18, 0.18, 0.11, 0.31, 0.22), sums)


def _by_asset_owner(invoice: NewInvoice) -> list[Flowable]:
    rows = [[text(owner), f"{amount:,}"] for owner, amount in invoice.by_asset_owner.items()]
    return [Spacer(0, 14), pdf.figures([["Asset owner", "Subtotal"], *rows], (0.78, 0.22))] if rows else []
