"""Detects a file's decimal mark, and parses its numbers a column at a time."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.builder import run_sql
from settlement.readers.description import DecimalMark
from settlement.readers.formats.table import DOTTED
from settlement.readers.layout.layout import Layout
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, Problems, matching, to_mask
from settlement.readers.values.characters import has_character, has_letters, is_ascii
from settlement.readers.values.gaps import STATES
from settlement.rules.feeds import Feed

# Arrow's parser silently overflows on very long numbers, so those take the slow path.
_MAX_PLAIN_LENGTH = 18
_ROWS_SAMPLED = 1000
_OTHER_MARK: dict[str, DecimalMark] = {".": ",", ",": "."}
_MARK_NAMES = {".": "point", ",": "comma"}
_ACCOUNTING = (
    (r"^\$ *-$", "0"),
    (r"^\$? *\( *\$? *([0-9.,][^()]*?) *\)$", r"-\1"),
    (r"^([+-]?) *\$ *([+-]?)", r"\1\2"),
    (r"^([0-9.,][0-9., ]*)-$", r"-\1"),
    (r" *\$$", ""),
)


def decimal_mark_of(feed: Feed, layout: Layout, options: ReadingOptions, problems: Problems) -> DecimalMark:
    text, stated = layout.undecorated, options.decimal_mark
    keys = [key for column in feed.numbers for key in layout.terms_of(column.name)]
    for key in keys:
        # A numeric cell 1.234 is a decimal, but in the text "1.234" the dot may separate thousands.
        lines = [line for position, line in text.dotted_texts if layout.positions.get(key, position) == position]
        if stated == "," and lines:
            cells = layout.cells[key]
            is_text = np.isin(layout.lines, lines) & matching(cells, DOTTED)
            layout.cells[key] = pc.if_else(is_text, pc.replace_substring(cells, ".", ""), cells)
        elif not stated and (lines or text.delimiter in ("\t", "|")):
            _remark_on_dots(layout.cells[key], problems, is_text=bool(lines))
    mark = _find_decimal_mark({key: layout.cells[key] for key in keys}, text.delimiter, stated, problems)
    if mark == "," and text.delimiter is None:
        cause = "does not fit the decimal comma that this file is read with; use one decimal mark"
        for key in keys:
            problems.add(matching(layout.cells[key], DOTTED), key, cause, layout.cells[key])
    return mark


def _remark_on_dots(cells: pa.Array, problems: Problems, *, is_text: bool) -> None:
    """Warns that dots may separate thousands, as when every dotted number has exactly three digits after the dot."""
    for sample in (cells[:_ROWS_SAMPLED], cells):
        dotted, whole = matching(sample, DOTTED), matching(sample, r"^[+-]?[0-9]{1,3}$")
        if not is_text and not (dotted | whole | to_mask(sample.is_null())).all():
            return
    if dotted.any() and (is_text or whole.any()):
        row = int(dotted.argmax())
        problems.remark(
            f"read the point in {cells[row].as_py()!r} on line {problems.lines[row]} as a decimal point; "
            "give --decimal-mark , if it parts thousands"
        )


def as_percentages(cells: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(cells, r"([0-9.,])$", r"\1%")


def _find_decimal_mark(
    columns: Mapping[str, pa.Array], delimiter: str | None, stated: DecimalMark | None, problems: Problems
) -> DecimalMark:
    """Detects the decimal mark. 1,234 and 1.234 are ambiguous, so the numbers that fit only one mark decide."""
    has_commas = any(has_character(cells, ",") for cells in columns.values())
    if stated and (has_commas or delimiter):
        return stated
    if not has_commas and delimiter != ";":
        return "."
    bare = {name: pc.utf8_rtrim(_without_accounting_marks(cells), "% ") for name, cells in columns.items()}
    fits = {mark: {name: matching(cells, _written_with(mark)) for name, cells in bare.items()} for mark in ".,"}
    proofs = {mark: sum((fits[mark][n] & ~fits[_OTHER_MARK[mark]][n]).sum() for n in bare) for mark in ".,"}
    if any(proofs.values()):
        return "," if proofs[","] > proofs["."] else "."

    # All are ambiguous. Whole numbers beside 1,234 suggest thousands, and semicolons suggest decimal commas.
    mark: DecimalMark = "," if has_commas and delimiter == ";" else "."
    for name, cells in bare.items():
        doubtful = matching(cells, r"^[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}$")
        if not doubtful.any():
            continue
        has_whole_numbers = bool(matching(cells, r"^[+-]?[0-9]{1,3}$").any())
        if delimiter == ";":
            is_likely = not has_character(cells, ".") or not (has_commas or has_whole_numbers)
        else:
            is_small = not matching(cells, r"[0-9]{3},").any() and not has_character(cells, ".")
            is_likely = not has_character(cells, ",") or (
                is_small and (has_whole_numbers or has_character(columns[name], "$"))
            )
        if not is_likely:
            cause = "could have a decimal mark or a thousands separator; give --decimal-mark . or --decimal-mark ,"
            fix = Fix("decimal_mark", ".", "a point or a comma", is_asked=True)
            problems.add_first(doubtful, name, cause, columns[name], fix)
        elif delimiter == ";" or has_character(cells, ","):
            row = int(doubtful.argmax())
            value = cells[row].as_py().replace(_OTHER_MARK[mark], "").replace(mark, ".")
            problems.remark(
                f"read {columns[name][row].as_py()!r} on line {problems.lines[row]} as {value}; "
                "if that is wrong, give --decimal-mark"
            )
    return mark


def parse_numbers(
    name: str, cells: pa.Array, target: pa.DataType, mark: DecimalMark, problems: Problems, *, unit: str
) -> pa.Array:
    if mark == "." and (plain := _cast_if_plain(cells, target)) is not None:
        return plain
    bare = _without_accounting_marks(cells)
    if unit in ("fraction", "percent"):
        bare = pc.replace_substring_regex(bare, r"^([^eE]*?) *%$", r"\1e-2" if unit == "fraction" else r"\1")
    is_number = matching(bare, _written_with(mark))

    def cause(row: int) -> str:
        if bare[row].as_py().endswith("%"):
            return "is a percentage, which this column does not hold"
        if matching(bare[row : row + 1], _written_with(_OTHER_MARK[mark]))[0]:
            return f"does not fit the decimal {_MARK_NAMES[mark]} that this file is read with; use one decimal mark"
        return "is not a number; expected digits with an optional sign and decimal point, such as -12.5"

    faulty = ~is_number & to_mask(cells.is_valid())
    states = cells.filter(faulty & matching(cells, STATES)).unique().to_pylist() if faulty.any() else []
    problems.add(faulty, name, cause, cells, Fix("no_value", states, "such rows are left out") if states else None)
    digits = pc.replace_substring_regex(bare, f"[{_OTHER_MARK[mark]} ']", "")
    numbers = _rounded(pc.if_else(is_number, pc.replace_substring(digits, mark, "."), None), target)
    too_large = f"is too large to settle; the limit is {10 ** (target.precision - target.scale):,}"
    problems.add(is_number & to_mask(numbers.is_null()), name, too_large, cells)
    return numbers


def approximately(cells: pa.Array, mark: str) -> tuple[npt.NDArray[np.float64], npt.NDArray[np.float64]]:
    """For checking totals: each number as a float, or NaN, and the size of its last digit."""
    bare = _without_accounting_marks(cells)
    digits = pc.replace_substring(pc.replace_substring_regex(bare, f"[{_OTHER_MARK[mark]} '+]", ""), mark, ".")
    numbers = pc.if_else(matching(bare, _written_with(mark)), digits, None).cast(pa.float64())
    decimals = pc.binary_length(pc.replace_substring_regex(digits, r"^[^.]*\.?", "")).fill_null(0)
    return numbers.to_numpy(zero_copy_only=False), 10.0 ** -np.asarray(decimals)


def require_exact_floats(key: str, layout: Layout, scale: int, problems: Problems) -> None:
    """A float with more decimals than its column keeps is the result of arithmetic, which its owner should round."""
    if layout.positions.get(key) in layout.undecorated.floats or (layout.spread_over and key not in layout.positions):
        cells = layout.cells[key]
        distinct = cells.unique().drop_null()
        doubtful = distinct.filter(matching(distinct, rf"\.\d{{{scale + 1}}}|e-")).to_pylist()
        inexact = [each for each in doubtful if Decimal(each).scaleb(scale) % 1]
        cause = f"is a float that is not exact at {scale} decimals; round the column, or give it as decimals or text"
        problems.add(to_mask(pc.is_in(cells, pa.array(inexact, pa.string()))), key, cause, cells)


def _written_with(mark: str) -> str:
    point, other = f"[{mark}]", _OTHER_MARK[mark]
    grouped = "|".join(f"[1-9][0-9]{{0,2}}([{each}][0-9]{{3}})+" for each in (other, " ", "'"))
    return rf"^[+-]?((({grouped})({point}[0-9]*)?)|([0-9]+{point}?[0-9]*|{point}[0-9]+)([eE][+-]?[0-9]{{1,3}})?)$"


def _without_accounting_marks(cells: pa.Array) -> pa.Array:
    """Strips accounting notation: removes `$`, and turns brackets or a trailing minus into a leading minus."""
    if not is_ascii(cells):
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f\u2009]", " ")
        cells = pc.replace_substring_regex(cells, "[\u2212\u2013]", "-")
    if pc.any(pc.match_substring_regex(cells, r"[$(]|-$")).as_py():
        for pattern, replacement in _ACCOUNTING:
            cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _cast_if_plain(cells: pa.Array, target: pa.DataType) -> pa.Array | None:
    """The fast path, for short numbers that have no exponent and need no rounding."""
    if (pc.max(pc.binary_length(cells)).as_py() or 0) > _MAX_PLAIN_LENGTH or has_letters(cells):
        return None
    try:
        return cells.cast(target)
    except pa.ArrowInvalid:
        return None


def _rounded(cells: pa.Array, target: pa.DataType) -> pa.Array:
    """Casts text to decimal with DuckDB, which rounds half away from zero and gives null on overflow."""
    query = f"select try_cast(cell as decimal({target.precision}, {target.scale})) from cells"
    return run_sql(query, cells=pa.table({"cell": cells})).to_arrow_table().column(0).combine_chunks()
