"""A participant's statement of account, as CSV and PDF."""

from decimal import Decimal
from typing import Any

from reportlab.platypus import Flowable

from settlement.accounts.ledger import Ledger
from settlement.common import pdf
from settlement.common.database import literal
from settlement.common.documents import as_csv, file_stems, without_formulas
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
        pdf.figures([[*_AGES.values()], [f"{ages[each]:,}" for each in _AGES]], [1 / len(_AGES)] * len(_AGES), (), 7),
        *_open_invoices(ledger.query(f"from invoice_balances {own} and open <> 0 order by invoice_number").rows()),
        text("Invoices and payments", pdf.HEADING),
        _entries(entries.to_pylist()),
        text("Interest on a late payment is billed once its invoice is paid in full.", pdf.FOOTNOTE),
    ]
    stem = f"{file_stems([participant])[participant]}_{ledger.on}"
    document = pdf.render(story, "Statement of account", letterhead.issuer, pdf.legend(ledger.history.terms.currency))
    return {f"{stem}.csv": as_csv(without_formulas(entries)), f"{stem}.pdf": document}


def _open_invoices(invoices: list[dict[str, Any]]) -> list[Flowable]:
    rows = [
        [f"{each['invoice_number']:06d}", each["invoice_date"], each["due_date"]]
        + [f"{each[name]:,}" for name in ("total", "paid", "open")]
        for each in invoices
    ]
    table = pdf.figures(
        [["Invoice", "Dated", "Due", "Total", "Paid", "Open"], *rows], [0.14] * 3 + [0.58 / 3] * 3, (), 3
    )
    return [text("Open invoices", pdf.HEADING), table] if rows else []


def _entries(entries: list[dict[str, Any]]) -> Flowable:
    rows = [
        [
            *(
                each["entry_date"],
                each["entry"].capitalize(),
                each["invoice_number"] and f"{each['invoice_number']:06d}",
            ),
            *(text(each["note"] or ""), f"{each['amount']:,}", f"{each['balance']:,}"),
        ]
        for each in entries
    ]
    heading = ["Date", "Entry", "Invoice", "Note", "Amount", "Balance"]
    return pdf.figures([heading, *rows], (0.13, 0.13, 0.1, 0.3, 0.17, 0.17), (), 2)
