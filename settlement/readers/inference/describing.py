"""Completes a table's description from its headings and its cells. What the settings give comes first."""

import glob
import hashlib
import re
from collections.abc import Iterator
from pathlib import PurePosixPath

import pyarrow as pa

from settlement.common.errors import refusal
from settlement.readers import spp
from settlement.readers.description import DAY_COLUMNS, IGNORED, PERIOD_SOURCES, Description, Notation, squashed
from settlement.readers.formats.table import TextTable, require_even_rows
from settlement.readers.inference.extra_column import NOTES, ExtraColumn
from settlement.readers.inference.headings import A_LOCATION, column_meant, columns_meant, unused_by_design
from settlement.readers.inference.meanings import meaning_of
from settlement.readers.inference.words import Words, status_words
from settlement.readers.layout.columns import columns_read, spread_over
from settlement.readers.layout.decoration import without_decoration
from settlement.readers.layout.layout import period_sources
from settlement.readers.naming import own_name
from settlement.readers.options import ReadingOptions
from settlement.rules.feeds import ESTIMATED, Feed

_AS_A_WORD = "(?i)(?<![a-z0-9]){}(?![a-z0-9])"


def describe(file: str, text: TextTable, feed: Feed, options: ReadingOptions) -> tuple[Description, TextTable]:
    """Returns the description, and the table without the rows that are not data."""
    given = options.source
    meant = [None if name == A_LOCATION else name for name in columns_meant(text.header, options, feed)]
    read, labels = columns_read(feed, meant), spread_over(text.header, meant, feed, given)[1]
    text = _rows_of_data(file, text, feed, meant, [*read, *labels], options)
    columns, words = dict(given.columns), {heading: dict(each) for heading, each in given.words.items()}
    headings = {squashed(heading): heading for heading in (*columns, *words)}
    theirs, unused = set(map(squashed, columns)), unused_by_design(text.header)
    read_cells = {name: (text.header[at], text.columns[at]) for at, name in read.items()}
    for position, name in enumerate(meant):
        column = ExtraColumn(file, text, position)
        key, heading = column.name, headings.setdefault(column.name, column.heading)
        if position in read and key not in theirs and meant.count(name) > 1:
            raise refusal(file, "the header names this column twice", text.header_line, name)
        is_time = name in PERIOD_SOURCES.get(feed.timed_by or "", ())
        is_settled = position in labels or position in read or name == IGNORED or is_time
        meaning: str | Words | None = None
        if not pa.types.is_string(text.columns[position].type):
            pass
        elif name == "quality" or (name == ESTIMATED and position in read):
            column.name = name
            meaning = status_words(column, given.words.get(heading, {}), given.no_value)
        elif not is_settled and text.header[position] in unused:
            name = IGNORED
        elif not is_settled and key not in theirs:
            name, meaning = None, meaning_of(column, given.words.get(heading, {}), read_cells, feed, given)
        if isinstance(meaning, dict) and meaning:
            words.setdefault(heading, {}).update(meaning)
        name = meaning if isinstance(meaning, str) else name
        if name and key not in theirs and not (name in feed.column_names and squashed(name) == key):
            columns[heading] = name
    values = {**dict(_values_named(file, text, feed, meant, options)), **given.values}
    found = {"feed": feed.name, "columns": columns, "words": words, "values": values}
    found |= {key: getattr(options, key) for key in Notation.model_fields}
    return given.model_copy(update=found | {"files": given.files if options.source_name else pattern_for(file)}), text


def _values_named(
    file: str, text: TextTable, feed: Feed, meant: list[str | None], options: ReadingOptions
) -> Iterator[tuple[str, str]]:
    """A statement or an invoice may give part of its key once: after a label in its title, or in its name."""
    given = {*meant, *["operating_day"] * ("date" in meant)}
    for name in (each for each in (*feed.key, "stage") if feed.keeps_repeats and each not in given):
        said = {
            words[at]
            for _, _, caption in text.captions
            for words in [re.split(r"[\s:#=]+", caption.strip())]
            for at in range(1, len(words))
            if any(column_meant("".join(words[first:at]), options, feed) == name for first in range(max(at - 2, 0), at))
            and (name == "stage" or (name != feed.subject_column and re.search(r"\d", words[at])))
        }
        if name == "stage" and not said:
            said = {each for each in options.stages if re.search(_AS_A_WORD.format(re.escape(each)), own_name(file))}
        if name.endswith("_id") and not said:
            # Senders reuse names, and one invoice must not replace another for that.
            digest = hashlib.sha256(repr([each.to_pylist() for each in text.columns]).encode()).hexdigest()
            said = {f"{own_name(file)} {digest[:6]}"}
        if name == feed.subject_column and file.endswith("]"):  # A sheet of a workbook may have none.
            said = {""}
        if len(said) == 1:
            yield name, said.pop()


def pattern_for(file: str) -> str:
    """A pattern for the files that are named like this one but for a date. A sheet takes its workbook's."""
    return re.sub(r"\d[\d_.-]*\d", "*", glob.escape(PurePosixPath(re.sub(r"(?<=\.xls[xm])\[.*\]$", "", file)).name))


def _rows_of_data(
    file: str, text: TextTable, feed: Feed, meant: list[str | None], used: list[int], options: ReadingOptions
) -> TextTable:
    if spp.has_monthly_layout(set(map(squashed, text.header))):
        raise refusal(file, spp.MONTHLY, text.header_line)
    if not any(meant) and 2 * sum(each.strip()[:1].isdigit() for each in text.header) > len(text.header):
        needed = ", ".join(each.name for each in feed.columns if each.required)
        raise refusal(file, f"no header was found; {feed.name} needs a row that names the columns {needed}", 1)
    times = [*period_sources(feed.period_column, meant), *DAY_COLUMNS, *period_sources(feed.timed_by, meant)]
    times.append("start_time")
    time = next((at for name in times for at in used if meant[at] == name), None)
    text = without_decoration(file, text, sorted(used), time, options)
    if not options.allows_uneven_rows:
        # Some programs leave off the empty cells at the end of a row, which is harmless if those are only notes.
        is_spare = [
            name == IGNORED or re.search(NOTES, squashed(each)) for name, each in zip(meant, text.header, strict=True)
        ]
        require_even_rows(
            file, text, 1 + max((at for at, each in enumerate(is_spare) if at in used or not each), default=0)
        )
    return text
