"""An invoice as a PDF."""

import io
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

import font_roboto
from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import LETTER
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, KeepTogether, Paragraph, SimpleDocTemplate, Spacer, Table

from settlement.billing.invoices import NewInvoice
from settlement.engine.rulebook import default_label

_MARGIN = 54
_WIDTH = LETTER[0] - 2 * _MARGIN - 12
_INK, _GREY, _TINT = (colors.HexColor(code) for code in ("#16283c", "#5c6875", "#eef2f6"))
_BODY = ParagraphStyle("body", fontName="Roboto", fontSize=9.5, leading=13, textColor=_INK)
_STRONG = ParagraphStyle("strong", _BODY, fontName="RobotoBold")
_LABEL = ParagraphStyle("label", _BODY, fontSize=8, textColor=_GREY)
_TITLE = ParagraphStyle("title", _STRONG, fontSize=20, leading=26, leftIndent=6)
_AMOUNT = ParagraphStyle("amount", _STRONG, fontSize=15, leading=19, alignment=TA_RIGHT)


@dataclass(frozen=True)
class Letterhead:
    """Any of these may be empty."""

    issuer_name: str
    issuer_address: str
    participant_name: str
    participant_address: str
    remittance: Mapping[str, str]


def render_pdf(invoice: NewInvoice, letterhead: Letterhead, labels: Mapping[str, str]) -> bytes:
    """`labels` are by charge type."""
    _fonts()
    issuer = letterhead.issuer_name or "Market operator"
    participant = letterhead.participant_name or invoice.participant
    number = f"{invoice.invoice_number:06d}"

    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont("Roboto", 8)
        canvas.setFillColor(_GREY)
        canvas.drawString(
            _MARGIN + 6, 34, "US dollars. A positive amount is owed by the participant, a negative one to it."
        )
        canvas.drawRightString(_MARGIN + 6 + _WIDTH, 34, f"Invoice {number}, page {canvas.getPageNumber()}")

    parties = [
        [_text("FROM", _LABEL), _text(issuer, _STRONG), _text(letterhead.issuer_address)],
        [
            *(_text("TO", _LABEL), _text(participant, _STRONG), _text(letterhead.participant_address)),
            _text(f"Market participant {invoice.participant}", _LABEL),
        ],
        [
            *(_text("INVOICE DATE", _LABEL), _text(str(invoice.invoice_date))),
            *(_text("DUE DATE", _LABEL), _text(str(invoice.due_date), _STRONG)),
        ],
    ]
    story = [
        _text(f"Settlement invoice {number}", _TITLE),
        Spacer(0, 14),
        _table([parties], (0.39, 0.43, 0.18), ("VALIGN", (0, 0), (-1, -1), "TOP")),
        Spacer(0, 14),
        _who_pays_whom(invoice, issuer, participant),
        Spacer(0, 12),
        KeepTogether(_remittance(invoice, letterhead, issuer)),
        Spacer(0, 14),
        _lines(invoice, labels),
        *_by_asset_owner(invoice),
        Spacer(0, 10),
        _text("Version 1 bills a day in full. A later version bills its difference from the one before.", _LABEL),
    ]
    sink = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    document = SimpleDocTemplate(
        sink, pagesize=LETTER, title=f"Invoice {number}", author=issuer, invariant=1, **margins
    )
    document.build(story, onFirstPage=footer, onLaterPages=footer)
    return sink.getvalue()


def _who_pays_whom(invoice: NewInvoice, issuer: str, participant: str) -> Table:
    payer, payee = (participant, issuer) if invoice.total > 0 else (issuer, participant)
    sentence = (
        f"{payer} pays {payee} by {invoice.due_date}." if invoice.total else "The lines cancel out. Nothing is due."
    )
    row = [_text(sentence, _STRONG), _text(f"${abs(invoice.total):,}", _AMOUNT)]
    whole = ((0, 0), (-1, -1))
    padding = [(side, *whole, 10) for side in ("TOPPADDING", "BOTTOMPADDING")]
    return _table([row], (0.64, 0.36), ("BACKGROUND", *whole, _TINT), ("VALIGN", *whole, "MIDDLE"), *padding)


def _remittance(invoice: NewInvoice, letterhead: Letterhead, issuer: str) -> list[Flowable]:
    if invoice.total > 0:
        details = letterhead.remittance or {"Account": f"Ask {issuer} for its payment details."}
    else:
        details = {"Payment": "This is a credit. Do not pay it." if invoice.total else "None."}
    rows = [[_text(name, _LABEL), _text(value)] for name, value in details.items()]
    rows.append([_text("Reference", _LABEL), _text(f"Invoice {invoice.invoice_number:06d}")])
    tight = [(side, (0, 0), (-1, -1), 1) for side in ("TOPPADDING", "BOTTOMPADDING")]
    return [
        _table([[_text("Remittance", _STRONG), ""], *rows], (0.2, 0.8), ("VALIGN", (0, 0), (-1, -1), "TOP"), *tight)
    ]


def _lines(invoice: NewInvoice, labels: Mapping[str, str]) -> Table:
    rows: list[list[Any]] = [["Stage", "Operating day", "Version", "Charge", "Amount"]]
    styles: list[tuple[Any, ...]] = [("ALIGN", (-1, 0), (-1, -1), "RIGHT"), ("LINEBELOW", (0, 0), (-1, 0), 0.8, _INK)]

    def add_sum(label: str, amount: Decimal) -> None:
        rows.append([label, "", "", "", f"{amount:,}"])
        row = ((0, len(rows) - 1), (-1, len(rows) - 1))
        styles.extend([("FONT", *row, "RobotoBold", 9.5), ("BACKGROUND", *row, _TINT), ("LINEABOVE", *row, 0.4, _GREY)])

    for stage, grouped in groupby(invoice.lines, key=lambda line: line.stage):
        lines = list(grouped)
        for line in lines:
            rows.append(
                [
                    stage,
                    str(line.operating_day),
                    line.version,
                    labels.get(line.charge_type) or default_label(line.charge_type),
                    f"{line.amount:,}",
                ]
            )
        add_sum(f"Subtotal, {stage}", sum((line.amount for line in lines), Decimal()))
    add_sum("Net total", invoice.total)
    heading = ("FONT", (0, 0), (-1, 0), "RobotoBold", 9.5)
    return _table(rows, (0.18, 0.18, 0.11, 0.31, 0.22), heading, *styles, repeated_rows=1)


def _by_asset_owner(invoice: NewInvoice) -> list[Flowable]:
    rows: list[list[Any]] = [[_text(owner), f"{amount:,}"] for owner, amount in invoice.by_asset_owner.items()]
    heading = [("FONT", (0, 0), (-1, 0), "RobotoBold", 9.5), ("LINEBELOW", (0, 0), (-1, 0), 0.8, _INK)]
    right = ("ALIGN", (-1, 0), (-1, -1), "RIGHT")
    table = _table([["Asset owner", "Subtotal"], *rows], (0.78, 0.22), right, *heading, repeated_rows=1)
    return [Spacer(0, 14), table] if rows else []


def _table(rows: list[list[Any]], shares: tuple[float, ...], *styles: Any, repeated_rows: int = 0) -> Table:
    base = [("FONT", (0, 0), (-1, -1), "Roboto", 9.5), ("TEXTCOLOR", (0, 0), (-1, -1), _INK)]
    widths = [share * _WIDTH for share in shares]
    return Table(rows, widths, style=[*base, *styles], repeatRows=repeated_rows, splitInRow=not repeated_rows)


def _text(text: str, style: ParagraphStyle = _BODY) -> Paragraph:
    """A character that the font lacks is spelled by its code point, so that no name is shown as blank boxes."""
    drawable = "".join(
        each if each == "\n" or (each.isprintable() and ord(each) in _fonts()) else f"[U+{ord(each):04X}]"
        for each in unicodedata.normalize("NFC", text.strip())
    )
    return Paragraph(escape(drawable).replace("\n", "<br/>"), style)


@cache
def _fonts() -> frozenset[int]:
    """Registers the fonts, and returns the characters that they have."""
    fonts = [TTFont(name, font_roboto.font_files[name]) for name in ("Roboto", "RobotoBold")]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))
