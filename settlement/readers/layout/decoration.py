"""Removes the rows that are provably no data: empty rows, repeated headers, units, true totals and footers."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import RefusedInputError, refusal
from settlement.readers.consistency import NO_ID
from settlement.readers.description import squashed
from settlement.readers.formats.table import Note, TextTable, blank_rows, trimmed
from settlement.readers.layout.headings import is_header_of_a_feed, names_known
from settlement.readers.layout.totals import MONEY_LABEL, SUMMARY_LABEL, Roles, Totals
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, Integers, Mask, lines_named, matching, needing, to_mask
from settlement.readers.values.characters import starts_with_digit
from settlement.readers.values.units import units_in
from settlement.readers.values.zones import is_surely_a_zone

_HAS_A_TIME = r"\d[-/:.]\w+[-/.]\d|\d:\d\d|\d,? \d{4}|\d [A-Za-z]{3,9}\.? \d"
_NUMBER = re.compile(r"[-+$( ]*\d[\d.,' ]*[-)]?")
# A truncated data row also has few cells, so a footer must be recognised by its wording.
_FOOTER = re.compile(
    r"^(?:\W*(?:end|eof|trailer|trl|notes?|disclaimer|source|copyright|confidential|page)\b"
    r"|[*#=©-]|\(?\d[\d,]* (?:row|record|line))"
    r"|\b(?:report|generated|exported|printed|created|count|rows|records|times|values|units?)\b",
    re.IGNORECASE,
)
_HEADER, _TOTAL, _FOOT = "the header where it is repeated", "the row of totals", "the footer"

# The cells of a row that are not blank, by position.
Filled = dict[int, str]


def without_decoration(file: str, text: TextTable, roles: Roles, options: ReadingOptions) -> TextTable:
    """Units, totals' labels and footers are kept as notes and titles, since they may state a unit or a time zone."""
    if not roles.used:
        return text
    texts = [cells for cells in text.columns if pa.types.is_string(cells.type)]
    text = text.without(blank_rows(texts, len(text.lines)))
    odd = _odd_rows(text, roles)
    kinds: dict[int, str] = {}
    labels: dict[int, str | None] = {}
    notes, titles, last_of_data = list(text.notes), list(text.titles), len(text.lines) - 1
    for row, filled in reversed(list(zip(odd.tolist(), _filled_cells(text, odd), strict=True))):
        line, words = int(text.lines[row]), [cell for cell in filled.values() if not _NUMBER.fullmatch(cell)]
        if _repeats_header(file, text, line, filled, options):
            kinds[row] = _HEADER
        elif not any(cell.strip("-=_ ") for cell in filled.values()):
            kinds[row] = "the row of dashes"
        elif _are_units(filled, roles):
            kinds[row] = "the row of units"
            notes += [Note(position, line, cell) for position, cell in filled.items()]
        elif row == last_of_data and _is_a_footer(text, filled, roles):
            kinds[row] = _FOOT
        elif label := _label_of_total(filled, words, roles):
            labels[row] = label
        elif not words and filled.keys() & roles.used <= {*roles.numbers}:
            labels[row] = None
        elif len(filled) == len(words) == 1 < len(roles.required) and row < last_of_data and not options.is_salvaging:
            raise _new_section(file, line, [*(title for _, title in text.titles[-1:]), words[0]], options)
        if kinds.get(row) == _FOOT or (labels.get(row) and not filled.keys() >= {*roles.required}):
            titles.append((line, " ".join(words)))
        last_of_data -= row == last_of_data and (row in kinds or row in labels)
    if labels:
        kinds |= dict.fromkeys(Totals(file, text, roles, labels, list(kinds), options).rows(), _TOTAL)
    lines = text.lines
    for kind in dict.fromkeys(kinds[row] for row in sorted(kinds)):
        own = sorted(int(lines[row]) for row in kinds if kinds[row] == kind)
        text = text.without(np.isin(text.lines, own), f"passed over {kind} ({lines_named(own)})")
    return replace(text, notes=tuple(notes), titles=tuple(titles))


def _odd_rows(text: TextTable, roles: Roles) -> Integers:
    """The rows that may not be data. For speed, it mostly looks at one column of times and at the distinct names."""
    odd = np.isin(text.lines, list(text.uneven)) if text.uneven else np.zeros(len(text.lines), np.bool_)
    for cells in (text.columns[at] for at in (*roles.names, *(roles.times[1:] if roles.times else roles.required))):
        if matching(distinct := cells.unique(), SUMMARY_LABEL).any():
            odd |= to_mask(pc.is_in(cells, distinct.filter(matching(distinct, SUMMARY_LABEL))))
    for at in roles.labels:
        odd |= matching(text.columns[at], MONEY_LABEL)
    if not roles.times:
        for at in roles.required:
            odd |= to_mask(trimmed(text.columns[at]).is_null())
        for at in roles.values or roles.used[:1]:
            odd |= ~matching(text.columns[at], r"\d") if roles.values else _has_heading(text, at)
        return np.flatnonzero(odd)
    is_timed = np.logical_or.reduce([starts_with_digit(text.columns[at]) for at in roles.times])
    rows = np.flatnonzero(odd | ~is_timed)
    cells = text.columns[roles.times[0]].take(rows)
    has_time = matching(cells, _HAS_A_TIME) & ~matching(cells, "UTC|GMT|[Tt]otal|^[-+(]")
    is_alone = blank_rows([text.columns[at].take(rows) for at in roles.used if at != roles.times[0]], len(rows))
    return rows[~has_time | odd[rows] | is_alone]


def _has_heading(text: TextTable, position: int) -> Mask:
    cells = text.columns[position]
    spellings = [each for each in cells.unique().to_pylist() if squashed(each) == squashed(text.header[position])]
    return to_mask(pc.is_in(cells, pa.array(spellings, pa.string())))


def _filled_cells(text: TextTable, rows: Integers) -> list[Filled]:
    columns = {at: trimmed(x.take(rows)).to_pylist() for at, x in enumerate(text.columns) if pa.types.is_string(x.type)}
    return [{at: cells[row] for at, cells in columns.items() if cells[row]} for row in range(len(rows))]


def _repeats_header(file: str, text: TextTable, line: int, filled: Filled, options: ReadingOptions) -> bool:
    """Raises for a header that is not exactly the first."""
    header = {position: squashed(heading) for position, heading in enumerate(text.header) if heading.strip()}
    found, cells = {at: squashed(cell) for at, cell in filled.items()}, list(filled.values())
    if found == header and text.uneven.get(line, 0) <= len(text.header):
        return True
    is_header = len({*found.values()} & {*header.values()}) > 1
    if not (is_header or (names_known(cells, options) > 1 and is_header_of_a_feed(cells, options))):
        return False
    if list(found.items())[1:] == list(header.items())[1:] and found.keys() == header.keys():
        raise _new_section(file, line, [text.header[min(header)].strip(), cells[0]], options)
    cause = f"it is a second header, which differs from the one on line {text.header_line}"
    raise refusal(file, f"{cause}; give the tables that were joined here separately", line)


def _new_section(file: str, line: int, names: list[str], options: ReadingOptions) -> RefusedInputError:
    cause = f"{names[-1]!r} begins another section, whose rows may have another sign or meaning"
    new = dict.fromkeys(names[-1:] if options.source.sections else names, "good")
    return needing(refusal(file, cause, line), Fix("sections", new, "good, skip, add or subtract", is_asked=True))


def _are_units(filled: Filled, roles: Roles) -> bool:
    """Only what stands under a number or a time counts, since a location may well be called W or MW."""
    said = (filled[at].strip("()[]") for at in (*roles.numbers, *roles.times) if at in filled)
    return not any(map(_NUMBER.fullmatch, filled.values())) and any(
        len(cell) < 25 and (units_in(cell) or is_surely_a_zone(cell) or "$" in cell) for cell in said
    )


def _label_of_total(filled: Filled, words: list[str], roles: Roles) -> str | None:
    names = (filled[at] for at in roles.names if at in filled)
    if roles.labels and all(NO_ID.fullmatch(filled.get(at, "")) for at in roles.ids):
        for each in (*(filled.get(at, "") for at in roles.labels), *words[:1]):
            if re.match(MONEY_LABEL, each) and each not in roles.known_names:
                return each
    first = [] if filled.keys() >= {*roles.required, *roles.labels} and roles.labels else words[:1]
    return next((each for each in (*first, *names) if re.search(SUMMARY_LABEL, each)), None)


def _is_a_footer(text: TextTable, filled: Filled, roles: Roles) -> bool:
    has_value = any(_NUMBER.fullmatch(filled.get(at, "")) for at in roles.values)
    if has_value or 0 not in filled or len(filled) >= len(text.header) or not _FOOTER.search(filled[0]):
        return False
    return bool(pc.starts_with(text.columns[0], filled[0]).true_count == 1)
