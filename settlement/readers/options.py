"""Options for reading files, from a store's settings and the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any
from zoneinfo import ZoneInfo

from settlement.common.errors import refusal
from settlement.readers.description import UNDESCRIBED, DateOrder, DecimalMark, Description, Notation
from settlement.readers.naming import Place, feed_by_name, suffix_of
from settlement.rules.files import BUILT_IN, RuleFiles

EVERY_FEED = ""


@dataclass(frozen=True)
class ReadingOptions:
    """How to read a file. An option that is None is detected from the file.

    `columns` maps a feed, and then a normalised heading, to a column. `commanded` names the options given with the
    command, which override source descriptions. `source` is the description that matches the current file.
    `stages` are the names by which a file's name may give its stage.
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
    allows_uneven_rows: bool = False
    may_guess_feed: bool = True

    def reads(self, path: str) -> bool:
        """Whether a file in a folder is for reading. A .txt file may be just a note, so its name must give a feed."""
        suffix, name = suffix_of(path), path.rpartition("/")[2]
        is_table = feed_by_name(Place("", name), self.rules) if suffix.startswith(".txt") else suffix
        return bool(is_table) or any(source.matches(path) for source in self.sources.values())

    def for_file(self, label: str, paths: Sequence[str]) -> "ReadingOptions":
        """Returns these options with the source description that matches the earliest of `paths`, if any does."""
        for path in paths:
            names = [name for name, source in self.sources.items() if source.matches(path)]
            if len(names) > 1:
                raise refusal(label, f"both {names[0]} and {names[1]} under [ingest.sources] describe it; narrow one")
            if names:
                return self.with_source(names[0], self.sources[names[0]])
        return self

    def with_source(self, name: str, source: Description) -> "ReadingOptions":
        notation = {key: getattr(source, key) for key in Notation.model_fields.keys() - self.commanded}
        return replace(self, source=source, source_name=name, **{key: each for key, each in notation.items() if each})

    def as_recorded(self, feed: str) -> dict[str, Any]:
        """The options that applied to a file, in the form that the log records."""
        said = {key: getattr(self, key) for key in Notation.model_fields}
        said["columns"] = {**self.columns.get(EVERY_FEED, {}), **self.columns.get(feed, {})}
        if self.source_name:
            said["source"] = {"name": self.source_name, **self.source.model_dump(mode="json", exclude_defaults=True)}
        return {key: value for key, value in said.items() if value}
