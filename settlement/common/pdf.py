"""The page, type and tables that invoices and letters share."""

import io
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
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
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Spacer, Table

from settlement.common.documents import Column, Figures, Total

_MARGIN = 54
_WIDTH = LETTER[0] - 2 * _MARGIN - 12
_INK, _GREY, _TINT = (colors.HexColor(code) for code in ("#16283c", "#5c6875", "#eef2f6"))
_NO_BREAK_SPACES = "\u00a0\u2007\u202f"
_WHOLE = ((0, 0), (-1, -1))
BODY = ParagraphStyle("body", fontName="Roboto", fontSize=9.5, leading=13, textColor=_INK)
STRONG = ParagraphStyle("strong", BODY, fontName="RobotoBold")
LABEL = ParagraphStyle("label", BODY, fontSize=8, textColor=_GREY)
PROSE = ParagraphStyle("prose", BODY, leftIndent=6, spaceAfter=4)
FOOTNOTE = ParagraphStyle("footnote", LABEL, leftIndent=6, spaceBefore=8, spaceAfter=8)
HEADING = ParagraphStyle("heading", STRONG, fontSize=11.5, leftIndent=6, spaceBefore=16, spaceAfter=5, keepWithNext=1)
SUBHEADING = ParagraphStyle("subheading", HEADING, fontSize=9.5, spaceBefore=8, spaceAfter=2)
_TITLE = ParagraphStyle("title", STRONG, fontSize=20, leading=26, leftIndent=6)
_AMOUNT = ParagraphStyle("amount", STRONG, fontSize=15, leading=19, alignment=TA_RIGHT)


@dataclass(frozen=True)
class Letterhead:
    """Any of these may be empty. `remittance` says where to pay the issuer, and `paid_to` the participant."""

    issuer_name: str
    issuer_address: str
    participant_name: str
    participant_address: str
    remittance: Mapping[str, str]
    paid_to: str = ""

    @property
    def issuer(self) -> str:
        return self.issuer_name or "Market operator"


def opening(
    title: str, letterhead: Letterhead, participant: str, dates: Mapping[str, object], *, is_to_issuer: bool = False
) -> list[Flowable]:
    issuer = [text(letterhead.issuer, STRONG), text(letterhead.issuer_address)]
    other = [text(letterhead.participant_name or participant, STRONG), text(letterhead.participant_address)]
    other.append(text(f"Market participant {participant}", LABEL))
    sender, receiver = (other, issuer) if is_to_issuer else (issuer, other)
    parties = [
        [text("FROM", LABEL), *sender],
        [text("TO", LABEL), *receiver],
        [each for label, day in dates.items() for each in (text(label.upper(), LABEL), text(str(day), STRONG))],
    ]
    heads = _table([parties], (0.39, 0.43, 0.18), ("VALIGN", *_WHOLE, "TOP"))
    return [text(title, _TITLE), Spacer(0, 14), heads, Spacer(0, 14)]


def banner(sentence: str, amount: str) -> Table:
    padding = [(side, *_WHOLE, 10) for side in ("TOPPADDING", "BOTTOMPADDING")]
    row = [text(sentence, STRONG), text(amount, _AMOUNT)]
    return _table([row], (0.64, 0.36), ("BACKGROUND", *_WHOLE, _TINT), ("VALIGN", *_WHOLE, "MIDDLE"), *padding)


def facts(values: Iterable[tuple[str, str]]) -> Table:
    tight = [(side, *_WHOLE, 1) for side in ("TOPPADDING", "BOTTOMPADDING")]
    rows = [[text(name, LABEL), text(value)] for name, value in values]
    return _table(rows, (0.2, 0.8), ("VALIGN", *_WHOLE, "TOP"), *tight)


def figures(table: Figures) -> Table:
    styles: list[tuple[Any, ...]] = [("FONT", (0, 0), (-1, 0), "RobotoBold", 9.5), ("VALIGN", *_WHOLE, "MIDDLE")]
    styles += [("ALIGN", (at, 0), (at, -1), "RIGHT") for at, each in enumerate(table.columns) if each.kind == "number"]
    cells: list[list[object]] = [[each.heading for each in table.columns]]
    for at, row in enumerate(table.rows, 1):
        cells.append([_cell(value, column, row) for value, column in zip(row, table.columns, strict=True)])
        if isinstance(row, Total):
            span = ((0, at), (-1, at))
            styles += [
                ("FONT", *span, "RobotoBold", 9.5),
                ("BACKGROUND", *span, _TINT),
                ("LINEABOVE", *span, 0.4, _GREY),
            ]
    widths = [each.width for each in table.columns]
    return _table(cells, widths, *styles, ("LINEBELOW", (0, 0), (-1, 0), 0.8, _INK), repeated_rows=1)


def _cell(value: object, column: Column, row: Sequence[object]) -> object:
    if column.kind == "text" and value:
        return text(str(value), STRONG if isinstance(row, Total) else BODY)
    return f"{value:,}" if isinstance(value, Decimal) else value


def legend(currency: str) -> str:
    return f"{currency}. A positive amount is owed by the participant, a negative one to it."


def render(story: list[Flowable], name: str, author: str, legend: str) -> bytes:
    """The same story always gives the same bytes."""

    def footer(canvas: Canvas, _: object) -> None:
        canvas.setFont("Roboto", 8)
        canvas.setFillColor(_GREY)
        canvas.drawString(_MARGIN + 6, 34, legend)
        canvas.drawRightString(_MARGIN + 6 + _WIDTH, 34, f"{name}, page {canvas.getPageNumber()}")

    sink = io.BytesIO()
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
    document = SimpleDocTemplate(sink, pagesize=LETTER, title=name, author=author, invariant=1, **margins)
    document.build(story, onFirstPage=footer, onLaterPages=footer)
    return sink.getvalue()


def _table(rows: Sequence[Sequence[Any]], widths: Sequence[float], *styles: Any, repeated_rows: int = 0) -> Table:
    base = [("FONT", *_WHOLE, "Roboto", 9.5), ("TEXTCOLOR", *_WHOLE, _INK)]
    return Table(
        rows, [share * _WIDTH for share in widths], style=[*base, *styles], repeatRows=repeated_rows, splitInRow=1
    )


def text(words: str, style: ParagraphStyle = BODY) -> Paragraph:
    """A character that the font lacks is spelled by its code point, so that no name is shown as blank boxes."""
    _fonts()
    lines = unicodedata.normalize("NFC", words.strip()).splitlines()
    return Paragraph("<br/>".join(escape("".join(map(_drawable, line))) for line in lines), style)


def _drawable(character: str) -> str:
    if character in _NO_BREAK_SPACES:
        return _NO_BREAK_SPACES[0]
    if character == "\t" or unicodedata.category(character) == "Zs":
        return " "
    return character if character.isprintable() and ord(character) in _fonts() else f"[U+{ord(character):04X}]"


@cache
def _fonts() -> frozenset[int]:
    """Registers the fonts, and returns the characters that they have."""
    fonts = [TTFont(name, font_roboto.font_files[name]) for name in ("Roboto", "RobotoBold")]
    for font in fonts:
        pdfmetrics.registerFont(font)
    return frozenset.intersection(*(frozenset(font.face.charToGlyph) for font in fonts))
