"""Removes the rows that are not data: empty rows, repeated headers, units, totals and footers."""

import re
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.description import squashed
from settlement.readers.formats.table import Note, TextTable
from settlement.readers.inference.headings import is_header_of_a_feed, names_known
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Integers, Mask, lines_named, matching, to_mask
from settlement.readers.values.characters import has_spaces, is_ascii, starts_with_digit
from settlement.readers.values.units import units_in
from settlement.readers.values.zones import is_surely_a_zone

TOTAL_LABEL = r"(?i)^(.*[ :-])?(grand ?|sub[ -]?)?totals?:?$|^(sub[ -]?)?totals?[ :-]|^sum:?$"

_INVISIBLE = " \t\r\n\x0b\x0c\u00a0\u2007\u2009\u202f\u3000\u200b\ufeff"
_HAS_A_TIME = r"\d[-/:.]\w+[-/.]\d|\d:\d\d|\d,? \d{4}|\d [A-Za-z]{3,9}\.? \d"
_NUMBER = re.compile(r"[-+$( ]*\d[\d.,' ]*\)?")
_SUMMARY_LABEL = re.compile(rf"{TOTAL_LABEL}|^(average|avg|mean|min(imum)?|max(imum)?|count):?$")
# A truncated data row also has few cells, so a footer must be recognised by its wording.
_FOOTER = re.compile(
    r"^(?:\W*(?:end|eof|trailer|trl|notes?|disclaimer|source|copyright|confidential|page)\b"
    r"|[*#=©-]|\(?\d[\d,]* (?:row|record|line))"
    r"|\b(?:report|generated|exported|printed|created|count|rows|records|times|values|units?)\b",
    re.IGNORECASE,
)


def trimmed(cells: pa.Array) -> pa.Array:
    if not is_ascii(cells):
        cells = pc.utf8_trim(cells, _INVISIBLE)
    elif has_spaces(cells):
        cells = pc.ascii_trim_whitespace(cells)
    blank = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(blank, None, cells) if blank.true_count else cells


def without_decoration(
    file: str, text: TextTable, used: list[int], time: int | None, options: ReadingOptions
) -> TextTable:
    """Returns the table without its non-data rows.

    `used` has the positions of the columns that are read, and `time` that of the time column, which every data row
    fills. Units, total labels and footers are saved as notes and titles, since they may state a unit or time zone.
    """
    texts = [position for position, cells in enumerate(text.columns) if pa.types.is_string(cells.type)]
    used = [position for position in used if position in texts]
    if not used:
        return text
    every = [*used, *(position for position in texts if position not in used)]
    text = text.without(_rows_where_all(text, every, lambda position: trimmed(text.columns[position]).is_null()))
    odd = _odd_rows(text, used, time if time in used else None)
    if not len(odd):
        return text

    columns = [
        trimmed(text.columns[at].take(odd)).to_pylist() if at in texts else [None] * len(odd)
        for at in range(len(text.header))
    ]
    kinds: dict[str, list[int]] = {}
    notes, titles = list(text.notes), list(text.titles)
    last_of_data = len(text.lines) - 1
    for row, cells in reversed(list(zip(odd.tolist(), zip(*columns, strict=True), strict=True))):
        line, filled = int(text.lines[row]), {at: cell for at, cell in enumerate(cells) if cell}
        words = [cell for cell in filled.values() if not _NUMBER.fullmatch(cell)]
        if kind := _kind_of_header(file, text, line, filled, used, options):
            pass
        elif not any(cell.strip("-=_ ") for cell in filled.values()):
            kind = "the row of dashes"
        elif _are_units(filled, used):
            kind = "the row of units"
            notes += [Note(position, line, cell) for position, cell in filled.items()]
        elif _SUMMARY_LABEL.search(words[0]) if words else _is_a_sum(text, row, filled, odd):
            kind = "the row of totals"
        elif row == last_of_data and _is_a_footer(text, filled):
            kind = "the footer"
        else:
            continue
        if kind in ("the row of totals", "the footer") and words:
            titles.append((line, " ".join(words)))
        last_of_data -= row == last_of_data
        kinds.setdefault(kind, []).insert(0, line)
    for kind, lines in reversed(kinds.items()):
        text = text.without(np.isin(text.lines, lines), f"passed over {kind} ({lines_named(lines)})")
    return replace(text, notes=tuple(notes), titles=tuple(titles))


def _odd_rows(text: TextTable, used: list[int], time: int | None) -> Integers:
    """Returns the indices of the rows that may not be data. For speed, it mostly looks at a single column."""
    odd = np.isin(text.lines, list(text.uneven)) if text.uneven else np.zeros(len(text.lines), np.bool_)
    if time is None:
        first = pc.utf8_lower(trimmed(text.columns[used[0]]))
        odd |= to_mask(pc.is_in(first, pa.array([heading.strip().lower() for heading in text.header])))
        odd |= _rows_where_all(text, used[1:2], lambda at: trimmed(text.columns[at]).is_null()) & (len(used) > 1)
        return np.flatnonzero(odd | _has_heading(text, used[0]))
    rows = np.flatnonzero(odd | ~starts_with_digit(text.columns[time]))
    cells = text.columns[time].take(rows)
    has_time = matching(cells, _HAS_A_TIME) & ~matching(cells, "UTC|GMT|[Tt]otal|^[-+(]")
    is_alone = (
        _rows_where_all(text, [at for at in used if at != time], lambda at: trimmed(text.columns[at]).is_null())
        if len(rows)
        else odd
    )
    return rows[~has_time | odd[rows] | is_alone[rows]]


def _has_heading(text: TextTable, position: int) -> Mask:
    cells = text.columns[position]
    spellings = [each for each in cells.unique().to_pylist() if squashed(each) == squashed(text.header[position])]
    return to_mask(pc.is_in(cells, pa.array(spellings, pa.string())))


def _kind_of_header(
    file: str, text: TextTable, line: int, filled: dict[int, str], used: list[int], options: ReadingOptions
) -> str | None:
    header = {position: squashed(heading) for position, heading in enumerate(text.header) if heading.strip()}
    if {at: squashed(cell) for at, cell in filled.items()} == header and text.uneven.get(line, 0) <= len(text.header):
        return "the header where it is repeated"
    cells = list(filled.values())
    if len(set(map(squashed, cells)) & set(header.values())) > 1 or (
        names_known(cells, options) > 1 and is_header_of_a_feed(cells, options)
    ):
        if all(squashed(filled.get(at, "")) == header.get(at) for at in used) and line not in text.uneven:
            return "the header where it is repeated"
        cause = f"it is a second header, which differs from the one on line {text.header_line}"
        raise refusal(file, f"{cause}; give the files that were joined here separately", line)
    return None


def _are_units(filled: dict[int, str], used: list[int]) -> bool:
    has_numbers = any(_NUMBER.fullmatch(cell) for cell in filled.values())
    said = [
        cell.strip("()[]") for position, cell in filled.items() if position in used and (position or len(filled) > 1)
    ]
    return not has_numbers and any(
        len(cell) < 25 and (units_in(cell) or is_surely_a_zone(cell) or "$" in cell) for cell in said
    )


def _is_a_sum(text: TextTable, row: int, filled: dict[int, str], odd: Integers) -> bool:
    """Whether an unlabelled row is a total: a cell is the sum of all rows above, or of those since the last one."""
    earlier = odd[odd < row].tolist()
    for position, cell in filled.items():
        values = [_loosely(each) for each in text.columns[position][:row].to_pylist()]
        for at in earlier:
            values[at] = Decimal(0)
        for start in {0, *earlier[-1:]}:
            if is_sum_of(_loosely(cell), values[start:]):
                return True
    return False


def is_sum_of(total: Decimal, values: list[Decimal]) -> bool:
    """Compares with a tolerance, since totals are often rounded."""
    return bool(values) and abs(total - sum(values)) <= abs(total) / 1000 + Decimal("0.005")


def _loosely(cell: str) -> Decimal:
    digits = re.sub(r"[$,' ]", "", cell)
    return Decimal(digits) if re.fullmatch(r"[+-]?\d+(\.\d+)?", digits, re.ASCII) else Decimal(0)


def _is_a_footer(text: TextTable, filled: dict[int, str]) -> bool:
    if 0 not in filled or len(filled) >= len(text.header) or not _FOOTER.search(filled[0]):
        return False
    return bool(pc.starts_with(text.columns[0], filled[0]).true_count == 1)


def _rows_where_all(text: TextTable, positions: list[int], holds: Callable[[int], pa.Array]) -> Mask:
    """Flags the rows for which `holds` is true in all these columns. Stops as soon as no row is left."""
    rows = np.ones(len(text.lines), dtype=np.bool_)
    for position in positions:
        rows &= to_mask(holds(position))
        if not rows.any():
            break
    return rows
