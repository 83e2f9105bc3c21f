"""What a table's titles and its sheet's name say of its rows. It becomes a column, or it needs a decision."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

import numpy as np
import pyarrow as pa

from settlement.common.errors import refusal
from settlement.readers.description import Description, squashed
from settlement.readers.formats.table import TextTable
from settlement.readers.layout.headings import STATUS, column_meant, columns_meant
from settlement.readers.layout.layout import Layout, main_value, period_sources
from settlement.readers.layout.qualifiers import EFFECTS
from settlement.readers.naming import own_name
from settlement.readers.options import ReadingOptions
from settlement.readers.problems import Fix, needing
from settlement.rules.feeds import Feed

MULTIPLY = Fix("multiplier", 1, "what to multiply each value by: 1, if that has been done", is_asked=True)

_LABELLED = re.compile(r"([^:=\d]*?[A-Za-z])(?:\s*[:=]\s*|[\s#]+(?=\d))(\S.*)")
_DATE_OR_TIME = re.compile(r"\d[-/.]\w+[-/.]\d|\d:\d\d|[A-Za-z]{3} \d\d?,? \d{4}|\d [A-Za-z]{3,9} \d{4}")
_NAMES_A_PLACE = re.compile(r"(meter|location|node|tag|point)(id|name|no|number)?")
_AS_A_WORD = "(?i)(?<![a-z0-9]){}(?![a-z0-9])"
_HEADS_A_SECTION = re.compile(
    r"(withdrawals?|debits?|credits?|outgoing|disbursements?|refunds|reversals|returned|pending|unposted|forecasts?"
    r"|estimate[ds])(\W+(and other \w+|notes?|memos?|transactions|wires|payments|items|entries|values|data|readings"
    r"|no|for|[a-z]{3,9}(?= \d)|\d+(?![.,]\d)))*\W*",
    re.IGNORECASE,
)
_SAYS_STARTS = re.compile(
    r"\b(?:(?:hour|interval)[ -](?:beginning|starting)|(?:start|beginning) of (?:the |each )?(?:hour|interval))\b"
    r"(?!\W*\d)",
    re.IGNORECASE,
)
_SCALES = re.compile(
    r"(?:multipl[a-z]+(?: by)?|divisor|divide[a-z]* by|scal(?:e|ed|ing)(?: by)?|constant|(?<!power )factor|ratio)"
    r"[^\w.]+x?(?!1(?:\.0*)?(?::1)?(?![\d.,:]))\d[\d.,:]*",
    re.IGNORECASE,
)
_MULTIPLIER = re.compile(r"multiplier[^\w.]+x?(\d+(?:\.\d+)?)(?![\d.,:])", re.IGNORECASE)

# What the titles say under one label, by the position of the first row below them.
ByBlock = dict[int, set[str]]


def columns_in_titles(text: TextTable, feed: Feed, options: ReadingOptions) -> Iterator[tuple[str, pa.Array]]:
    """A title such as `Meter: ELM` gives a column for the rows below it, if that is read or differs between blocks."""
    if not text.titles:
        return
    source, meant = options.source, columns_meant(text.header, options, feed)
    keys = {name: said for name, said in _keys_in_titles(text, feed, meant, options) if len(said) > 1}
    labelled: dict[str, ByBlock] = defaultdict(lambda: defaultdict(set))
    for line, cells in text.title_cells.items():
        for label, value in _labels_in(cells):
            labelled[label][_block_of(text, line)].add(value)
    described = set(map(squashed, (*source.columns, *source.words, *options.ignored)))
    has_place = feed.subject_column in (None, *meant)
    for label, said in labelled.items():
        key, [name] = squashed(label), columns_meant([label], options, feed)
        if name in (*keys, *(each.name for each in feed.numbers)) or key in map(squashed, text.header):
            continue
        undated = {"; ".join(sorted(each)) for each in said.values() if not any(map(_DATE_OR_TIME.search, each))}
        # A number counts pages or reports, unless the rows do not say whose they are.
        kinds = {re.sub(r"\d+", "0", each) for each in undated} if has_place or "page" in key else undated
        names_place = not has_place and feed.subject_column not in source.values and _NAMES_A_PLACE.fullmatch(key)
        if key in described or name == STATUS or names_place or len(kinds) > 1:
            yield label, _for_each_row(text, said)
    for name, said in keys.items():
        if len(text.lines) not in said and all(len(each) == 1 for each in said.values()):
            yield name, _for_each_row(text, said)


def _labels_in(cells: list[str]) -> Iterator[tuple[str, str]]:
    """A label and its value may share a cell, or have one each."""
    for cell, following in pairwise((*cells, "")):
        if found := _LABELLED.fullmatch(cell):
            yield found[1], found[2]
        elif following and (cell.endswith(":") or len(cells) == 2):
            yield cell.rstrip(": "), following


def _block_of(text: TextTable, line: int | None) -> int:
    return int(np.searchsorted(text.lines, line or 0))


def _for_each_row(text: TextTable, said: ByBlock) -> pa.Array:
    firsts = sorted(said)
    values = pa.array(["", *("; ".join(sorted(said[each])) for each in firsts)], pa.string())
    return values.take(np.searchsorted(firsts, np.arange(len(text.lines)), "right"))


def _keys_in_titles(
    text: TextTable, feed: Feed, meant: list[str | None], options: ReadingOptions
) -> Iterator[tuple[str, ByBlock]]:
    """A statement or an invoice may give the parts of its key that it has no column for after labels in its titles."""
    given = {*meant, *["operating_day"] * ("date" in meant)}
    for name in (each for each in (*feed.key, "stage") if feed.keeps_repeats and each not in given):
        said: ByBlock = defaultdict(set)
        for line, _, caption in text.captions:
            words = re.split(r"[\s:#=]+", caption.strip())
            for at, word in enumerate(words):
                labels = ("".join(words[first:at]) for first in range(max(at - 2, 0), at))
                is_a_value = name == "stage" or (name != feed.subject_column and re.search(r"\d", word))
                if is_a_value and any(column_meant(label, options, feed) == name for label in labels):
                    said[_block_of(text, line)].add(word)
        yield name, said


def values_named(
    file: str, text: TextTable, feed: Feed, meant: list[str | None], options: ReadingOptions
) -> Iterator[tuple[str, str]]:
    """The parts of a bill's key that it gives once: in a title, or in its name."""
    for name, by_block in _keys_in_titles(text, feed, meant, options):
        said = set[str]().union(*by_block.values())
        if name == "stage" and not said:
            said = {each for each in options.stages if re.search(_AS_A_WORD.format(re.escape(each)), own_name(file))}
        if name.endswith("_id") and not said:
            # Senders reuse names, and one invoice must not replace another for that.
            digest = hashlib.sha256(repr([each.to_pylist() for each in text.columns]).encode()).hexdigest()
            said = {f"{own_name(file)} {digest[:6]}"}
        if name == feed.subject_column and text.sheet:  # A sheet of a workbook may have none.
            said = {""}
        if len(said) == 1:
            yield name, said.pop()


def require_harmless_titles(file: str, layout: Layout, feed: Feed, source: Description) -> None:
    """Refuses a title that gives the rows a sign, a status, a multiplier or other times than they are read with."""
    text, decided = layout.undecorated, set(map(squashed, source.sections))
    names = [(None, text.sheet), *((line, cells[0]) for line, cells in text.title_cells.items() if cells)]
    for line, name in names if main_value(feed) else ():
        is_a_label = name.endswith(":") and len(text.title_cells.get(line or 0, ())) > 1
        if _HEADS_A_SECTION.fullmatch(name) and squashed(name) not in decided and not is_a_label:
            refused = refusal(file, f"the rows under {name!r} may have another sign or meaning", line)
            raise needing(refused, Fix("sections", {name: "good"}, EFFECTS, is_asked=True))
    sources = period_sources(feed.timed_by, layout.cells)
    reads_ends = feed.time in ("periodic", "mixed") and not any("start" in each for each in sources)
    for line, where, caption in text.captions if feed.numbers else ():
        if reads_ends and not re.search(r"(?i)\bending", caption) and (found := _SAYS_STARTS.search(caption)):
            advice = "map their column to interval_start, or if each has its own column, head that with its end"
            refused = refusal(file, f"{where} says {found[0]!r}, but the times are read as ends; {advice}", line)
            starts = {str(layout.headings[each]): "interval_start" for each in sources[:1]}
            raise needing(refused, Fix("columns", starts, "as the file says"))
        if not source.multiplier and (found := _SCALES.search(caption)):
            cause = f"{where} says {found[0]!r}, and nothing tells whether the values have been scaled by that"
            raise needing(refusal(file, cause, line), MULTIPLY)
        if (found := _MULTIPLIER.search(caption)) and source.multiplier not in (None, 1, Decimal(found[1])):
            raise refusal(file, f"{where} says {found[0]!r}, but the description has {source.multiplier}", line)
