"""Completes a table's description: first what the store gives, then what ships with the market, then our own names."""

import glob
import re
from collections.abc import Collection, Mapping
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from settlement.common.errors import refusal
from settlement.readers.description import (
    DAY_COLUMNS,
    IGNORED,
    PERIOD_SOURCES,
    QUALIFIERS,
    SECTION,
    Description,
    Effect,
    Notation,
    squashed,
)
from settlement.readers.formats.table import TextTable, require_even_rows, trimmed
from settlement.readers.layout.columns import columns_read, is_free_text, spread_over
from settlement.readers.layout.decoration import without_decoration
from settlement.readers.layout.headings import STATUS, column_meant, columns_meant
from settlement.readers.layout.layout import main_value, period_sources
from settlement.readers.layout.titles import columns_in_titles, values_named
from settlement.readers.layout.totals import Roles
from settlement.readers.naming import Place
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import matching
from settlement.readers.shipped import is_like
from settlement.readers.values.cells import BOOLEANS
from settlement.readers.values.characters import has_letters
from settlement.rules.feeds import ESTIMATED, Feed

# What may stand beside an amount, and the heading of the column that it is moved to.
_MARKS = {
    "{} sign": r"(?i)^(?P<before>.*[\d)]) ?(?P<mark>CR|DR|DB)\.?(?P<after>)$",
    "Currency": r"^(?P<before>[-($\d][-($\d., )]*)?(?P<mark>[A-Z]{3})(?P<after>[-($\d., )]*\d\)?)?$",
}
_MAX_WORDS = 400
_SPELLINGS: dict[Effect, str] = {
    "good": """g good ok okay pass passed valid a actual actualread normal verified validated final raw measured current
        latest goodnonspecific noerror noerrors approved accepted confirmed active billed complete corrected revised""",
    "estimated": "e est estimate estimated estimatedread substitute substituted edited interpolated manual preliminary",
    "bad": """bad invalid suspect questionable uncertain error fail failed failure timeout iotimeout missing nodata
        stale void voided canceled cancelled rejected denied deleted withdrawn notgood notvalid outofservice outofrange
        scanoff notconnect notconnected noread noreading commfail commfailure commerror calcfailed missingdata
        datamissing readerror dataunavailable datanotavailable failedvalidation notrenewed""",
    "skip": "superseded obsolete replaced",
}
_GRADES = {word: effect for effect, words in _SPELLINGS.items() for word in words.split()}


def describe(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> tuple[ReadingOptions, TextTable]:
    """Returns the options with the whole description, and the table without the rows that are not data."""
    options = options.for_header(file, text.header, text.header_line)
    given, meant = options.source, columns_meant(text.header, options, feed)
    if not any(meant) and 2 * sum(each.strip()[:1].isdigit() for each in text.header) > len(text.header):
        needed = ", ".join(each.name for each in feed.columns if each.required)
        raise refusal(file, f"no header was found; {feed.name} needs a row that names the columns {needed}", 1)
    read, labels = columns_read(feed, meant), spread_over(text.header, meant, feed, given)[1]
    roles = _roles(text, feed, meant, read, labels, given)
    text = _rows_of_data(file, text, feed, roles, options)
    if (feed.makes_ids or feed.keeps_repeats) and len(roles.values) == 1:  # A sign applies to its whole row.
        text = _with_marks_apart(text, roles.values[0], given)
    text = text.with_columns(columns_in_titles(text, feed, options))
    meant = columns_meant(text.header, options, feed)
    read = columns_read(feed, meant)
    columns, words = dict(given.columns), {heading: dict(each) for heading, each in given.words.items()}
    spelt, theirs = {squashed(heading): heading for heading in (*columns, *words)}, set(map(squashed, columns))
    for position, name in enumerate(meant):
        key, cells = squashed(text.heading_of(position)), text.columns[position]
        heading = spelt.setdefault(key, text.heading_of(position))
        if position in read and key not in theirs and meant.count(name) > 1:
            raise refusal(file, "the header names this column twice", text.header_line, name)
        is_status = name in (STATUS, "quality") or (name == ESTIMATED and position in read)
        if name == IGNORED:
            words.pop(heading, None)
            columns[heading] = IGNORED
        elif (is_status or heading in words) and pa.types.is_string(cells.type):
            words[heading] = _effects_of_words(cells, words.get(heading, {}), name, given.no_value)
        elif not (position in read or position in labels or heading in columns) and _is_unused(heading, cells, options):
            columns[heading] = IGNORED
        is_ours = name in feed.column_names and squashed(name) == key
        is_used = position in read or name in (*QUALIFIERS, *PERIOD_SOURCES.get(feed.timed_by or "", ()))
        if name and is_used and not is_ours:
            columns.setdefault(heading, name)
    values = {**dict(values_named(file, text, feed, meant, options)), **given.values}
    found = {"feed": feed.name, "columns": columns, "words": words, "values": values}
    found |= {key: getattr(options, key) for key in Notation.model_fields}
    return options.with_source(options.source_name, given.with_keys(**found)), text


def _with_marks_apart(text: TextTable, at: int, description: Description) -> TextTable:
    """Moves the CR of `5.00 CR`, and the USD of `USD 5.00`, to columns of their own, which are read as any other."""
    described, columns, added = set(map(squashed, (*description.columns, *description.words))), [*text.columns], []
    for name, pattern in _MARKS.items():
        heading = name.format(text.heading_of(at))
        if has_letters(columns[at]) or squashed(heading) in described:
            before, mark, after = pc.extract_regex(trimmed(columns[at]), pattern).flatten()
            number = pc.binary_join_element_wise(before, after, "")
            is_marked = matching(number, r"\d")
            if is_marked.any() or squashed(heading) in described - {*map(squashed, text.header)}:
                columns[at] = pc.if_else(is_marked, number, columns[at])
                added.append((heading, pc.if_else(is_marked, mark, "")))
    return replace(text, columns=columns).with_columns(added)


def _is_unused(heading: str, cells: pa.Array, options: ReadingOptions) -> bool:
    """Whether a shipped description ignores the column."""
    if any(is_like(heading, each.unused_if_alike) for each in options.shipped):
        return len(trimmed(cells).unique().drop_null()) <= 1
    return any(is_like(heading, each.unused) for each in options.shipped)


def _effects_of_words(
    cells: pa.Array, given: Mapping[str, Effect], column: str | None, no_value: Collection[object]
) -> dict[str, Effect]:
    """Adds the usual words for a reading's quality to those that a description gives, unless those are directions."""
    if {"add", "subtract"} & {*given.values()}:
        return dict(given)
    values, listed = trimmed(cells).unique().drop_null()[:_MAX_WORDS].to_pylist(), set(map(squashed, given))
    known: dict[str, Effect] = {squashed(str(each)): "bad" for each in no_value if re.search("[A-Za-z]", str(each))}
    if column == ESTIMATED:
        known |= {word: "estimated" if is_set else "good" for word, is_set in (BOOLEANS | {"x": True}).items()}
    usual = {word: known.get(squashed(word)) or _usual_effect(word, values) for word in values}
    return {**given, **{word: effect for word, effect in usual.items() if effect and squashed(word) not in listed}}


def _usual_effect(value: str, others: Collection[str]) -> Effect | None:
    """A low number or B is bad only among OPC's codes, where 192 and up is good, or beside G."""
    word = re.sub(r"[\W_]+", "", value.lower())
    if re.fullmatch(r"(good)?(19[2-9]|2[01]\d)", word):
        return "good"
    if word.isdecimal() and int(word) < 192 and {"192", "216"} & {*others}:
        return "bad"
    # Historians follow Bad and Uncertain with the cause.
    if re.match(r"(Bad|Uncertain)[A-Z]|(?i:(bad|uncertain)[^a-z])", value) or (word == "b" and "G" in others):
        return "bad"
    return _GRADES.get(word)


def pattern_for(place: Place) -> str:
    """A pattern for the files that are named like this one but for their numbers. A sheet takes its workbook's."""
    names = (place.name, *place.around)[place.label.endswith("]") :]
    # A name that is only a date says nothing of its source, but its folder may.
    path = names[0] if re.search("[A-Za-z]{2}", names[0].partition(".")[0]) else "/".join(names[1::-1])
    return re.sub(r"\d(?:[\d_.-]*\d)?", "[0-9]*", glob.escape(path))


def _roles(
    text: TextTable,
    feed: Feed,
    meant: list[str | None],
    read: Mapping[int, str],
    labels: Mapping[int, str],
    description: Description,
) -> Roles:
    read = {at: name for at, name in read.items() if pa.types.is_string(text.columns[at].type)}
    spread = [at for at in labels if pa.types.is_string(text.columns[at].type)]

    def positions(*names: str | None) -> list[int]:
        return [at for name in names for at in read if read[at] == name]

    has_times = feed.time in ("periodic", "mixed", "window")
    times = positions(*period_sources(feed.timed_by, meant), *DAY_COLUMNS, "start_time") if has_times else []
    required = (each.name for each in feed.columns if each.required and not each.may_be_blank)
    numbers = [*positions(*(each.name for each in feed.numbers)), *spread]
    headings = [*(squashed(text.heading_of(at)) for at in range(len(meant))), SECTION]
    words = {squashed(heading): each for heading, each in description.words.items()} | {SECTION: description.sections}
    subtracted = ([word for word in words.get(x, ()) if words[x][word] == "subtract"] for x in headings)
    return Roles(
        used=sorted((*read, *spread)),
        required=[at for at in positions(*required) if meant.count(read[at]) == 1],
        times=times if feed.time == "mixed" else times[:1],
        numbers=numbers,
        values=[*positions(main_value(feed)), *spread] or numbers,
        names=positions(feed.subject_column, "charge_type") if numbers else [],
        labels=positions("charge_type" if feed.keeps_repeats else "participant" if feed.makes_ids else None),
        ids=positions(*feed.key) if feed.makes_ids else [],
        known_names=list(description.participants),
        is_a_bill=feed.keeps_repeats,
        directions={at: each for at, each in enumerate(subtracted) if each},
        names_are_checked=not (feed.keeps_repeats or feed.makes_ids),
    )


def _rows_of_data(file: str, text: TextTable, feed: Feed, roles: Roles, options: ReadingOptions) -> TextTable:
    text = without_decoration(file, text, roles, options)
    if not options.is_salvaging:
        # Some programs leave off the empty cells at the end of a row, which is harmless if those are only notes.
        needed_up_to = (
            at
            for at, heading in enumerate(text.header, 1)
            if at - 1 in roles.used or not (is_free_text(heading) or column_meant(heading, options, feed) == IGNORED)
        )
        require_even_rows(file, text, max(needed_up_to, default=1))
    return text
