"""The descriptions that ship with a market, in its sources.toml files: layouts that are published, or standard."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache, cached_property
from typing import Any, ClassVar

from pydantic import Field

from settlement.readers.description import Description, squashed
from settlement.rules.files import RuleFiles


class Shipped(Description):
    """It applies to each file that fits all of its `files`, `content` and `has`. A store's own description wins.

    Unlike those of a store's description, its headings need not all be in a file. See docs/formats/rule-files.md.
    """

    NEEDS_FILES: ClassVar[bool] = False

    name: str
    content: re.Pattern[str] | None = None
    has: list[str] = Field(default=[])
    one_of: list[str] = Field(default=[])
    headings: dict[str, list[str]] = Field(default={})
    unused: list[str] = Field(default=[])
    unused_if_alike: list[str] = Field(default=[])
    is_roll_up: bool = False
    refusal: str | None = None
    remark: str | None = None

    def fits_file(self, paths: Iterable[str], start: str) -> bool:
        """`start` is the beginning of the file's text."""
        is_named = not self.files or any(map(self.matches, paths))
        return is_named and (not self.content or bool(self.content.search(start)))

    def fits_header(self, header: Sequence[str]) -> bool:
        return all(any(is_like(heading, [pattern]) for heading in header) for pattern in self.has)

    @cached_property
    def keys(self) -> dict[str, Any]:
        """What it says that any description can."""
        return self.model_dump(include=Description.model_fields.keys() - {"files"}, exclude_defaults=True)

    def under(self, given: Description, header: Sequence[str]) -> Description:
        """Adds to a description whatever that leaves open, for the headings that this table has."""
        present, taken = set(map(squashed, header)), set(map(squashed, (*given.columns, *given.words)))
        added = {}
        for key, value in self.keys.items():
            if key in ("columns", "words"):
                value = {heading: each for heading, each in value.items() if squashed(heading) in present - taken}
            if isinstance(value, dict):
                added[key] = value | getattr(given, key)
            elif not getattr(given, key):
                added[key] = value
        return given.with_keys(**added)


def is_like(heading: str, patterns: Iterable[str]) -> bool:
    return any(fnmatchcase(squashed(heading), squashed(pattern)) for pattern in patterns)


@cache
def shipped_with(rules: RuleFiles) -> tuple[Shipped, ...]:
    found: dict[str, Shipped] = {}
    for file in rules.declarations("sources.toml", (*rules.folders, "accounts", "shadow")):
        with file.blamed():
            found |= {name: Shipped(name=name, **entry) for name, entry in file.declared.items()}
    return tuple(found.values())
