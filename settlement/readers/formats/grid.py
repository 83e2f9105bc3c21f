"""Finds the table in the rows of a text file or a sheet: its record types, its sections, its titles and its header."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, zip_longest

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers import limits
from settlement.readers.description import RecordType, squashed
from settlement.readers.formats.table import EMPTY, Note, TextTable, blank_rows, trimmed
from settlement.readers.layout.headings import find_header, names_known
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, Integers, Mask, lines_named, needing, to_mask

_USUAL_RECORDS: dict[str, RecordType] = {"C": "title", "H": "header", "I": "header", "D": "data", "T": "title"}
_ROWS_PER_CHUNK = 5000
_DATE_LIKE = re.compile(r"\d+[-/.]\d+[-/.]\d+")
_NUMBER_LIKE = re.compile(r"[-+$(]*\d[\d.,]*\)?")


@dataclass(frozen=True)
class Grid:
    """Every row of a file, filled up with blanks to one width. `widths` has the number of cells that each was given."""

    columns: list[pa.Array]
    lines: Integers
    widths: Integers

    @classmethod
    def of(cls, rows: Iterator[list[str]]) -> "Grid":
        """The rows are those of a sheet, in which a row has no number of cells of its own."""
        chunks = []
        while chunk := list(islice(rows, _ROWS_PER_CHUNK)):
            columns = list(zip_longest(*chunk, fillvalue="")) or [("",) * len(chunk)]
            chunks.append([pa.array(cells, pa.string()) for cells in columns])
        columns = [
            pa.concat_arrays([each[at] if at < len(each) else pa.repeat("", len(each[0])) for each in chunks])
            for at in range(max(map(len, chunks), default=0))
        ]
        count = sum(len(each[0]) for each in chunks)
        return cls(columns, np.arange(1, count + 1, dtype=np.int64), np.full(count, len(columns), np.int64))

    def rows(self, positions: Iterable[int] | None = None) -> Iterator[list[str]]:
        for row in range(len(self.lines)) if positions is None else positions:
            yield [column[row].as_py() for column in self.columns[: self.widths[row]]]

    def only(self, rows: Mask) -> "Grid":
        if rows.all():
            return self
        return Grid([column.filter(rows) for column in self.columns], self.lines[rows], self.widths[rows])

    @property
    def first_cells(self) -> pa.Array:
        """Each row's first cell that is not blank."""
        return pc.coalesce(*map(trimmed, self.columns))


def table_in(file: str, grid: Grid, options: ReadingOptions, format: str, sheet: str = "") -> TextTable:
    grid, source = grid.only(~blank_rows(grid.columns, len(grid.lines))), options.source
    if not len(grid.lines):
        raise refusal(file, EMPTY, line=1)
    titles: dict[int, str] = {}
    units: list[Note] = []
    if records := source.records or _usual_records(grid):
        grid, titles, units = _records_of_data(file, grid, records)
    grid, sections = _sections(file, grid, source.sections, sheet) if source.sections else (grid, None)

    position = 0 if records else _header_position(file, grid, options)
    [header], header_line = grid.rows([position]), int(grid.lines[position])
    skipped = _rows_like(grid, source.skip_rows) & (grid.lines != header_line)
    above = {row: cells for row, cells in enumerate(grid.rows(range(position))) if not skipped[row]}
    for row, cells in above.items():
        if _looks_like_data(cells, options):
            cause = f"it looks like data, but the header comes later, on line {header_line}"
            raise needing(refusal(file, cause, int(grid.lines[row])), skipping(cells))
    above |= _repeated_titles(grid, position, above)
    titles |= {int(grid.lines[row]): " ".join(cells).strip() for row, cells in above.items()}
    remarks = [f"passed over what stands above the header, which is on line {header_line}"] if titles else []
    if skipped.any():
        remarks.append(f"passed over the rows that `skip_rows` names ({lines_named(grid.lines[skipped].tolist())})")

    body = Grid(
        [each[position + 1 :] for each in grid.columns], grid.lines[position + 1 :], grid.widths[position + 1 :]
    )
    body = body.only(~(skipped | np.isin(np.arange(len(grid.lines)), list(above)))[position + 1 :])
    table = TextTable(
        header,
        body.columns[: len(header)],
        body.lines,
        format,
        header_line,
        remarks=tuple(remarks),
        titles=tuple(sorted(titles.items())),
        title_cells={int(grid.lines[row]): [*filter(None, map(str.strip, cells))] for row, cells in above.items()},
        notes=tuple(units),
        uneven={} if sheet else _uneven_rows(header, body),
        sheet=sheet,
    )
    return replace(table, sections=None if sections is None else _section_of_each(table.lines, sections))


def skipping(cells: Iterable[str]) -> Fix:
    """Names a row by its longest cell that has a letter, with any numbers left open."""
    cell = max((each.strip() for each in cells), key=lambda each: (any(map(str.isalpha, each)), len(each)))
    pattern = re.sub(r"\d[\d.,/:-]*", "*", cell) if any(map(str.isalpha, cell)) else cell
    return Fix("skip_rows", [pattern], "every row that has such a cell is left out; check that it is no data")


def _header_position(file: str, grid: Grid, options: ReadingOptions) -> int:
    rows, most = grid.rows(), limits.MAX_ROWS_ABOVE_HEADER + 1
    position, score = find_header(islice(rows, most), options)
    if score < 2 and (late := find_header(islice(rows, _ROWS_PER_CHUNK // len(grid.columns)), options))[1] > 1:
        cause = f"the header has over {limits.MAX_ROWS_ABOVE_HEADER} rows above it; remove some of them"
        raise refusal(file, cause, int(grid.lines[most + late[0]]))
    return position


def _usual_records(grid: Grid) -> Mapping[str, RecordType]:
    """The types of a C/H/D/T or C/I/D report, if it is one. A full row of C or T may be a credit or a transaction."""
    if grid.columns[0][0].as_py().strip() not in ("C", "H", "I"):
        return {}
    types = trimmed(grid.columns[0]).fill_null("?").to_pylist()
    if not (
        found := re.fullmatch(r"(C*)(?:[HI]+D*)+([CT]*)", "".join(each if len(each) == 1 else "?" for each in types))
    ):
        return {}
    header, *trailers = grid.rows([found.end(1), *range(found.start(2), len(types))])
    return _USUAL_RECORDS if all(sum(map(bool, each)) < sum(map(bool, header)) for each in trailers) else {}


def _records_of_data(
    file: str, grid: Grid, records: Mapping[str, RecordType]
) -> tuple[Grid, dict[int, str], list[Note]]:
    """Returns the header and the data, the titles by line, and what the records that follow the header say of it."""
    types = np.full(len(grid.lines), "", "U6")
    for start in sorted(records, key=len):
        cells = zip(map(trimmed, grid.columns), start.split(","), strict=False)
        types[np.logical_and.reduce([to_mask(pc.equal(column, word.strip())) for column, word in cells])] = records[
            start
        ]
    for row in np.flatnonzero(types == "")[:1]:
        word = grid.columns[0][row].as_py().strip()
        refused = refusal(file, f"{word!r} is not among the description's `records`", int(grid.lines[row]))
        raise needing(refused, Fix("records", {word: "title"}, "header, data, title or skip", is_asked=True))
    if not len(headers := np.flatnonzero(types == "header")):
        raise refusal(file, "it has no record of a type that the description's `records` call the header")
    titled = np.flatnonzero(types == "title")
    titles = {int(grid.lines[at]): " ".join(row[1:]).strip() for at, row in zip(titled, grid.rows(titled), strict=True)}
    [header], continued = grid.rows(headers[:1]), headers[1:][np.diff(headers) == 1]
    units = [
        (at, row) for at, row in zip(continued, grid.rows(continued), strict=True) if not _has_words_of(header, row)
    ]
    is_kept = np.isin(types, ("header", "data")) & ~np.isin(np.arange(len(types)), [at for at, _ in units])
    grid, is_data = grid.only(is_kept), types[is_kept] == "data"
    # After its type, a record may name its report and that report's version, just as its header does.
    labels = 1
    while labels < len(header) - 1 and grid.columns[labels].filter(is_data).unique().to_pylist() == [header[labels]]:
        labels += 1
    notes = [Note(at, int(grid.lines[0]), cell) for _, row in units for at, cell in enumerate(row[labels:])]
    return Grid(grid.columns[labels:], grid.lines, np.maximum(grid.widths - labels, 0)), titles, notes


def _has_words_of(header: list[str], row: list[str]) -> bool:
    """Whether a second header record is a header in its own right, and not a row of units or types."""
    return 2 * len({*header[1:]} & {*row[1:]}) > len(row) - 1


def _sections(file: str, grid: Grid, effects: Mapping[str, str], sheet: str) -> tuple[Grid, dict[int, str]]:
    """A section begins at a row that starts with its name, which is its title or its header. A sheet is one too.

    Returns the rows that are left, and each section's name by its first line.
    """
    first_cells, spelt = grid.first_cells, {squashed(name): name for name in effects}
    names = [each for each in first_cells.unique().drop_null().to_pylist() if squashed(each) in spelt]
    starts = np.flatnonzero(to_mask(pc.is_in(first_cells, pa.array(names, pa.string()))))
    if len(starts) and (effect := effects.get(spelt.get(squashed(sheet), ""))) not in (None, "good", "add") and sheet:
        cause = f"a section begins here, but the description gives the whole sheet the effect {effect}; keep only one"
        raise refusal(file, cause, int(grid.lines[starts[0]]))
    # A sheet that is not listed needs an effect only if the others have directions.
    is_named = squashed(sheet) in spelt or ("" not in effects and "subtract" in effects.values())
    sections = {0: sheet if is_named else ""}
    sections |= {int(grid.lines[row]): spelt[squashed(first_cells[row].as_py())] for row in starts}
    skipped = pa.array([name for name in effects if effects[name] == "skip"], pa.string())
    is_kept = ~to_mask(pc.is_in(_section_of_each(grid.lines, sections), skipped))
    is_header = np.zeros_like(is_kept)
    for row, cells in zip(starts, grid.rows(starts), strict=True):
        is_header[row] = is_kept[row] = is_kept[row] and sum(bool(cell.strip()) for cell in cells) > 1
    if is_header.any():  # Without their names, the sections' headers must be alike.
        name = first_cells[is_header.argmax()]
        is_name = (is_header & to_mask(pc.equal(trimmed(cells), first_cells)) for cells in grid.columns)
        grid = replace(grid, columns=[pc.if_else(at, name, x) for at, x in zip(is_name, grid.columns, strict=True)])
    return grid.only(is_kept) if is_kept.any() else grid, sections


def _section_of_each(lines: Integers, sections: Mapping[int, str]) -> pa.Array:
    return pa.array(sections.values(), pa.string()).take(np.searchsorted(list(sections), lines, "right") - 1)


def _rows_like(grid: Grid, patterns: Iterable[str]) -> Mask:
    found = np.zeros(len(grid.lines), np.bool_)
    for pattern in (re.sub(r"[\\%_]", r"\\\g<0>", each).replace("*", "%") for each in patterns):
        for cells in grid.columns:
            found |= to_mask(pc.match_like(trimmed(cells), pattern, ignore_case=True))
    return found


def _looks_like_data(cells: list[str], options: ReadingOptions) -> bool:
    texts = [cell.strip() for cell in cells]
    has_number = any(_NUMBER_LIKE.fullmatch(text) and not _DATE_LIKE.match(text) for text in texts)
    has_label = names_known(texts, options) or any(text.endswith(":") for text in texts)
    return has_number and any(map(_DATE_LIKE.match, texts)) and not has_label


def _repeated_titles(grid: Grid, header: int, titles: Mapping[int, list[str]]) -> dict[int, list[str]]:
    """Joined files repeat their titles above each header, but for their numbers and what follows a label."""

    def shape(cells: list[str]) -> tuple[str, int]:
        text = "\t".join(cells).strip()
        unvalued = re.sub(r"(?<=[A-Za-z]) ?:\t?[^\t]*", ":", text) if sum(map(bool, cells)) < 3 else text
        return re.sub(r"\d+", "0", unvalued), sum(map(bool, cells))

    if not titles:
        return {}
    shapes, first_cells = set(map(shape, titles.values())), pc.utf8_lower(grid.first_cells)
    repeats = np.flatnonzero(to_mask(pc.equal(first_cells, first_cells[header]))).tolist()
    rows = [row for repeat in repeats for row in range(max(repeat - header, header + 1), repeat)]
    return {row: cells for row, cells in zip(rows, grid.rows(rows), strict=True) if shape(cells) in shapes}


def _uneven_rows(header: list[str], body: Grid) -> dict[int, int]:
    """The number of cells in each row that has too few or too many, by line.

    An extra blank cell counts as a trailing separator only if every row has one. Otherwise a value was split.
    """
    if (body.widths == len(header)).all():
        return {}
    short = body.widths < max(at for at, heading in enumerate(header, 1) if heading.strip())
    is_uniform = len(np.unique(body.widths[~short])) <= 1
    overflowing = ~blank_rows(body.columns[len(header) :], len(short))
    uneven = short | overflowing | ((body.widths > len(header)) & (not is_uniform))
    return dict(zip(body.lines[uneven].tolist(), body.widths[uneven].tolist(), strict=True))
