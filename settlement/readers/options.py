"""Options for reading files, from a store's settings and the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo

from settlement.common.errors import refusal
from settlement.readers.description import UNDESCRIBED, DateOrder, DecimalMark, Description, Notation, squashed
from settlement.readers.naming import Place, feed_by_name, suffix_of
from settlement.readers.shipped import Shipped, shipped_with
from settlement.rules.feeds import Feed
from settlement.rules.files import BUILT_IN, RuleFiles

EVERY_FEED = ""


@dataclass(frozen=True)
class ReadingOptions:
    """How to read a file. An option that is None is detected from the file.

    `columns` maps a feed, and then a normalised heading, to a column. `commanded` names the options given with the
    command, which override source descriptions. `source` is the description that matches the current file.
    `stages` are the names by which a file's name may give its stage. `ignored` are the headings that the command
    ignores. `names_taken` are those of all the store's descriptions. `currency` is the code of the market's money.
    """

    zone: ZoneInfo
    rules: RuleFiles = BUILT_IN
    encoding: str | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    sources: Mapping[str, Description] = field(default_factory=dict)
    commanded: frozenset[str] = frozenset()
    source: Description = UNDESCRIBED
    source_name: str | None = None
    stages: Sequence[str] = ()
    ignored: Sequence[str] = ()
    names_taken: Sequence[str] = ()
    currency: str | None = None
    fitting: tuple[Shipped, ...] | None = None
    is_salvaging: bool = False
    may_guess_feed: bool = True

    @cached_property
    def shipped(self) -> tuple[Shipped, ...]:
        """The shipped descriptions that fit all that is known of the current file."""
        if self.fitting is None:
            return tuple(each for each in shipped_with(self.rules) if not each.files and not each.content)
        # Whoever names the rows of an XML file describes all of it.
        return tuple(each for each in self.fitting if not each.rows or self.source.rows in ([], each.rows))

    @cached_property
    def other_headings(self) -> list[tuple[str, str]]:
        """Each normalised heading that stands for a column which a file otherwise lacks, in order of preference."""
        return [(squashed(x), name) for each in self.shipped for name, spelt in each.headings.items() for x in spelt]

    @property
    def feed_described(self) -> Feed | None:
        names = (each.feed for each in (self.source, *(each for each in self.shipped if not each.has)))
        return self.rules.feeds.get(next(filter(None, names), ""))

    def is_roll_up(self, name: str) -> bool:
        return any(each.is_roll_up and each.matches(name) for each in shipped_with(self.rules))

    def reads(self, path: str) -> bool:
        """Whether a file in a folder is for reading. A .txt file may be just a note, so its name must give a feed."""
        suffix, name = suffix_of(path), path.rpartition("/")[2]
        is_table = feed_by_name(Place("", name), self.rules) if suffix.startswith(".txt") else suffix
        return bool(is_table) or any(source.matches(path) for source in self.sources.values())

    def for_file(self, place: Place, content: bytes = b"") -> "ReadingOptions":
        """Adds the descriptions that fit a file. Of the store's, that is the one for the nearest of its paths."""
        start = content[:2000].decode(errors="ignore")
        options = replace(self, fitting=tuple(x for x in shipped_with(self.rules) if x.fits_file(place.paths, start)))
        for path in place.paths:
            names = [name for name, source in self.sources.items() if source.matches(path)]
            if len(names) > 1:
                cause = f"both {names[0]} and {names[1]} under [ingest.sources] describe it; narrow one"
                raise refusal(place.label, cause)
            if names:
                return options.with_source(names[0], self.sources[names[0]])
        return options

    def for_header(self, file: str, header: Sequence[str], line: int) -> "ReadingOptions":
        """Adds to the description what the shipped ones say of a table with this header."""
        fitting, source = tuple(each for each in self.shipped if each.fits_header(header)), self.source
        for each in fitting:
            if each.refusal:
                raise refusal(file, each.refusal, line)
            source = each.under(source, header) if each.keys else source
        # A published layout has its own notation, whatever a command says of the files beside it.
        fixed = {key: getattr(each, key) for each in fitting for key in Notation.model_fields if getattr(each, key)}
        return replace(self, fitting=fitting, source=source, **fixed)

    def with_source(self, name: str | None, source: Description) -> "ReadingOptions":
        notation = {key: getattr(source, key) for key in Notation.model_fields.keys() - self.commanded}
        return replace(self, source=source, source_name=name, **{key: each for key, each in notation.items() if each})

    def as_recorded(self, feed: str) -> dict[str, Any]:
        """The options that applied to a file, in the form that the log records."""
        said = {key: getattr(self, key) for key in Notation.model_fields}
        said["columns"] = {**self.columns.get(EVERY_FEED, {}), **self.columns.get(feed, {})}
        said["ignored"] = list(self.ignored)
        if self.source_name:
            said["source"] = {"name": self.source_name, **self.source.model_dump(mode="json", exclude_defaults=True)}
        return {key: value for key, value in said.items() if value}
