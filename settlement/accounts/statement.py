"""A participant's statement of account, as CSV and PDF."""

from decimal import Decimal
from operator import itemgetter
from typing import Any

from reportlab.platypus import Flowable

from settlement.accounts.ledger import Ledger
from settlement.common import pdf
from settlement.common.database import literal
from settlement.common.documents import Column, Figures, as_csv, file_stems, numbers, without_formulas
from settlement.common.pdf import text
from settlement.reports.parties import letterheads
from settlement.store.settings import Settings

_AGES = {"not_due": "Not due", "days_1_30": "1-30 days", "days_31_60": "31-60 days", "days_61_90": "61-90 days"}
_AGES |= {"over_90": "Over 90", "credits": "Credits", "unapplied": "Unapplied"}


def statement_of_account(ledger: Ledger, settings: Settings, participant: str) -> dict[str, bytes]:
    """By file name."""
    own = f"where participant = {literal(participant)}"
    entries = ledger.query(f"select * exclude (place) from account_entries {own} order by place").to_arrow_table()
    letterhead = letterheads(settings, ledger.history, ledger.on)(participant)
    ages = next(iter(ledger.query(f"from ageing {own}").rows()), None) or dict.fromkeys(
        (*_AGES, "balance"), Decimal("0.00")
    )
    name, balance = letterhead.participant_name or participant, ages["balance"]
    debtor, creditor = (name, letterhead.issuer) if balance > 0 else (letterhead.issuer, name)
    story = [
        *pdf.opening("Statement of account", letterhead, participant, {"As at": ledger.on}),
        pdf.banner(
            f"On balance, {debtor} owes {creditor}:" if balance else "On balance, nothing is owed.",
            ledger.history.terms.money(abs(balance)),
        ),
        text("By days overdue", pdf.HEADING),
        pdf.figures(Figures(numbers(1 / len(_AGES), *_AGES.values()), [[ages[each] for each in _AGES]])),
        *_open_invoices(ledger.query(f"from invoice_balances {own} and open <> 0 order by invoice_number").rows()),
        text("Invoices and payments", pdf.HEADING),
        _entries(entries.to_pylist()),
        text(
            "Interest on a late payment is billed when its invoice is paid in full, and until then after each quarter.",
            pdf.FOOTNOTE,
        ),
    ]
    stem = f"{file_stems([participant])[participant]}_{ledger.on}"
    document = pdf.render(story, "Statement of account", letterhead.issuer, pdf.legend(ledger.history.terms.currency))
    return {f"{stem}.csv": as_csv(without_formulas(entries)), f"{stem}.pdf": document}


def _open_invoices(invoices: list[dict[str, Any]]) -> list[Flowable]:
    columns = [
        *(Column(each, 0.14) for each in ("Invoice", "Dated", "Due")),
        *numbers(0.58 / 3, "Total", "Paid", "Open"),
    ]
    shown = itemgetter("invoice_date", "due_date", "total", "paid", "open")
    rows = [(f"{each['invoice_number']:06d}", *shown(each)) for each in invoices]
    return [text("Open invoices", pdf.HEADING), pdf.figures(Figures(columns, rows))] if rows else []


def _entries(entries: list[dict[str, Any]]) -> Flowable:
    columns = [Column("Date", 0.13), Column("Entry", 0.13), Column("Invoice", 0.1), Column("Note", 0.3, "text")]
    rows = [
        (each["entry_date"], each["entry"].capitalize(), number, each["note"], each["amount"], each["balance"])
        for each in entries
        for number in [each["invoice_number"] and f"{each['invoice_number']:06d}"]
    ]
    return pdf.figures(Figures([*columns, *numbers(0.17, "Amount", "Balance")], rows))
