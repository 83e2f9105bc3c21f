"""Finds the columns that say whether a value is good, and marks the values that they call bad."""

import re
from collections.abc import Collection, Sequence
from os.path import commonprefix

import pyarrow as pa

from settlement.readers.layout.extra_column import ASIDE, ExtraColumn
from settlement.readers.layout.headings import squashed
from settlement.readers.layout.layout import BAD, SPREAD, Layout
from settlement.readers.problems import matching, to_mask
from settlement.readers.values.cells import BOOLEANS
from settlement.schema.declaration import Feed

_GOOD = re.compile(r"g|good.*|ok|pass(ed)?|valid|a|actual|normal|verified|validated|final|raw|measured|19[2-9]|2[01]\d")
_BAD = re.compile(
    r"bad.*|invalid|suspect|questionable|uncertain.*|error|(?!no).*(fail(ed|ure)?|timeout)|missing|nodata|stale"
    r"|void(ed)?|cancell?ed|rejected|denied|deleted|withdrawn|notgood|notvalid|outof(service|range)|scanoff|notconnect(ed)?"
)
_ESTIMATED = re.compile(r"e|est|estimated?|substituted|edited|interpolated|manual|preliminary")
# Phrases such as Comm Error, which mean bad under a heading for the reading's own status. No Comm Error does not.
_SAYS_BAD = re.compile(
    r"noread(ing)?|(?!no|ok|good|valid|actual|est|without|zero).*(error|missing|(data|read)(un|not)available|notrenewed)"
    r"|(missing|failed)(data|read(ing)?|value|validation)"
)
_OF_THE_READING = r"^(data|value|read(ing)?|meter|interval|comm|quality|qual|status|flag|state|code|text|qf|qc)+$"
_FLAG_HEADING = r"^(is|data|value|read(ing)?|meter|quality)*({})(data|value|read(ing)?|quality|flag|ind(icator)?)*\??$"


def apply_quality(layout: Layout, columns: Sequence[ExtraColumn], feed: Feed, no_value: Collection[str]) -> None:
    """Applies those of `columns` that give a quality, and removes them from `layout.unread`."""
    if "quality" in layout.cells:
        layout.cells["quality"] = _in_our_words(layout.cells["quality"], no_value)
    flags = [(column, bad) for column in columns if (bad := _marks_of_bad(column, no_value)) is not None]
    positions = [column.position for column, _ in flags]
    layout.unread = [position for position in layout.unread if position not in positions]
    keys = {at: f"{BAD} {key}" for key, at in layout.positions.items() if key.startswith(SPREAD)}
    values = sorted([*keys, *(at for at in layout.unread if keys and _has_readings(layout, at))])
    for column, bad in flags:
        if bad and not feed.is_measured:
            raise column.refusal(bad[0], f"but a row of {feed.name} can be neither marked so nor left out unseen")
        owner = _column_marked(column, positions, values) if keys else None
        if key := BAD if owner is None else keys.get(owner):
            rows, earlier = column.rows_of(bad), layout.cells.get(key)
            column.attach(key, pa.array(rows if earlier is None else rows | to_mask(earlier)))
            layout.headings.setdefault(BAD, column.heading)


def _has_readings(layout: Layout, position: int) -> bool:
    cells = layout.undecorated.columns[position]
    is_last = position > max(at for key, at in layout.positions.items() if not key.startswith(SPREAD))
    return is_last and pa.types.is_string(cells.type) and bool(matching(cells[:100], r"^\s*-?[\d.,]+\s*$").any())


def _column_marked(column: ExtraColumn, flags: list[int], values: list[int]) -> int | None:
    """In a wide layout, the position of the values that a quality column marks. None if it marks the whole row.

    `flags` and `values` are the positions of the quality columns, and of the columns of values, read or not.
    """
    names = {at: squashed(column.layout.undecorated.header[at]) for at in values}
    shared = {at: len(commonprefix([name, column.name])) for at, name in names.items()}  # noqa: RUF071
    alike = [at for at in values if shared[at] == max(shared.values()) >= min(3, len(names[at]))]
    if len(alike) == 1:
        return alike[0]
    if len(flags) == len(values) > 1:
        return values[flags.index(column.position)]
    before = [at for at in values if at < column.position]
    return before[-1] if before and any(values[0] < at < values[-1] for at in flags) else None


def _marks_of_bad(column: ExtraColumn, no_value: Collection[str]) -> list[str] | None:
    """The values that mark a row as bad, or None if this is not a quality column."""
    flags = {value: (BOOLEANS | {"x": True}).get(value.lower()) for value in column.values}
    if flags and None not in flags.values():
        if column.is_named(_FLAG_HEADING.format("bad|invalid|questionable|suspect|error|missing|stale")):
            return [value for value, is_set in flags.items() if is_set]
        if column.is_named(_FLAG_HEADING.format("good|valid|validity|ok")):
            return [value for value, is_set in flags.items() if not is_set]
    is_status, is_quality = column.is_named(r"status|flag|state$|valid|^qf$"), column.is_named(r"quality|^qual$|^qc$")
    is_telling = (is_status or is_quality) and not column.is_named(ASIDE)
    grades = _grades_of(column.values, no_value if is_telling else (), has_phrases=column.is_named(_OF_THE_READING))
    says_good = any(value.lower() == "good" for value in grades)
    if column.is_named(ASIDE) and not (says_good or any(value.lower() == "bad" for value in grades)):
        return None
    is_quality |= is_status and (says_good or _has_codes(grades))
    is_graded = column.all_are(grades.get)
    if not (is_quality or is_status or is_graded):
        return None
    for value, grade in grades.items():
        if grade is None and is_quality:
            cause = "which is not known to mean good or bad; if it means bad, list it in the source's no_value"
            raise column.refusal(value, cause)
        if grade == "estimated" or (grade is None and any(grades.values())):
            column.layout.remarks.append(f"took the values that {column.heading} calls {value!r} as they are")
    bad = [value for value, grade in grades.items() if grade == "bad"]
    return bad if bad or is_graded else None


def _has_codes(values: Collection[str]) -> bool:
    """Whether the values include OPC quality codes, where 192 and up is good. Other systems write 0 for good."""
    return "192" in values or "216" in values


def _grades_of(
    values: Collection[str], no_value: Collection[str], *, has_phrases: bool = True
) -> dict[str, str | None]:
    """Maps each value to good, bad, estimated or None. A low number or B is bad only if 192, 216 or G also occurs.

    `no_value` has the source's own words for bad.
    """
    listed = {_letters(each) for each in no_value if re.search("[A-Za-z]", each)}
    has_codes, has_letters = _has_codes(values), "G" in values

    def grade_of(word: str) -> str | None:
        if word in listed or (has_phrases and _SAYS_BAD.fullmatch(word)):
            return "bad"
        for grade, pattern in (("bad", _BAD), ("good", _GOOD), ("estimated", _ESTIMATED)):
            if pattern.fullmatch(word):
                return grade
        return "bad" if (has_codes and word.isdecimal() and int(word) < 192) or (has_letters and word == "b") else None

    return {value: grade_of(_letters(value)) for value in values}


def _letters(value: str) -> str:
    return re.sub(r"[\W_]+", "", value.lower())


def _in_our_words(cells: pa.Array, no_value: Collection[str]) -> pa.Array:
    encoded = cells.dictionary_encode()
    values = encoded.dictionary.to_pylist()
    ours = [grade if grade in ("good", "bad") else value for value, grade in _grades_of(values, no_value).items()]
    return cells if ours == values else pa.array(ours, pa.string()).take(encoded.indices)
