"""What documents share: the description of a table, and file names and CSV in which users' text stays text."""

import codecs
import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

_PLAIN_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class Column(NamedTuple):
    """`width` is a share of a page, or a number of characters in a sheet.

    Only `text` wraps in a PDF, so anything that a user wrote belongs in such a column.
    """

    heading: str
    width: float
    kind: Literal["code", "text", "number"] = "code"


class Total(tuple[object, ...]):
    """A row that stands out, as a sum does."""


@dataclass(frozen=True)
class Figures:
    """A cell that is None stays empty, and a Decimal is written with separators and the decimals that it has."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[object]]


def numbers(width: float, *headings: str) -> list[Column]:
    return [Column(heading, width, "number") for heading in headings]


def file_stems(names: Collection[str]) -> dict[str, str]:
    """A distinct, portable file name for each name. One that is not plain is simplified and given a hash."""
    alike = Counter(name.lower() for name in names)
    stems = {}
    for name in names:
        if _PLAIN_NAME.fullmatch(name) and not _WINDOWS_DEVICE.fullmatch(name) and alike[name.lower()] == 1:
            stems[name] = name
        else:
            letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
            simplified = "_".join(re.findall("[A-Za-z0-9]+", letters))[:48] or "participant"
            stems[name] = f"{simplified}~{hashlib.sha256(name.encode()).hexdigest()[:12]}"
    return stems


def without_formulas(rows: pa.Table) -> pa.Table:
    """Puts an apostrophe before any text that a spreadsheet would run as a formula."""
    columns = [
        pc.replace_substring_regex(column, r"^([=+\-@\t\r])", r"'\1") if _may_be_formula(column) else column
        for column in rows.columns
    ]
    return pa.table(columns, rows.column_names)


def _may_be_formula(column: pa.ChunkedArray) -> bool:
    return bool(
        pa.types.is_string(column.type) and pc.any(pc.match_substring_regex(column.unique(), r"^[^\w]")).as_py()
    )


def as_csv(rows: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pyarrow.csv.write_csv(rows, sink, pyarrow.csv.WriteOptions(quoting_header="none"))
    content: bytes = sink.getvalue().to_pybytes()
    # Excel reads accents only after a byte-order mark, which plain files are better without.
    return content if content.isascii() else codecs.BOM_UTF8 + content
