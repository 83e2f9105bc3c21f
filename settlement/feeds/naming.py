"""Finds the files to read, and works out which feed each one holds."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from settlement.errors import Problem, RefusedInputError
from settlement.feeds.declaration import DELETED, Feed
from settlement.feeds.formats import SUFFIXES
from settlement.feeds.problems import refusal
from settlement.feeds.registry import FEEDS


@dataclass(frozen=True)
class InputFile:
    """A file to read. `folders` are the names of those around it that may name its feed, nearest first."""

    path: Path
    folders: tuple[str, ...]

    @property
    def label(self) -> str:
        return printable(self.path)


def printable(path: Path | str) -> str:
    """A path or an argument as valid Unicode, even if it was typed in some other encoding."""
    return os.fsencode(path).decode(errors="replace")


def find_files(paths: Iterable[Path], *, outside: Path) -> tuple[list[InputFile], list[Path]]:
    """The files to read, in name order, and the files in folders that are passed over for their type."""
    files, passed_over, problems = {}, [], []
    for given in paths:
        if given.is_dir():
            inside = list(walk(given, {outside.resolve()}))
            readable = [path for path in inside if path.name.lower().endswith(SUFFIXES)]
            passed_over += sorted(set(inside) - set(readable))
            if not readable:
                problems.append(Problem(printable(given), f"the folder has no {', '.join(SUFFIXES)} file"))
            for path in readable:
                folders = (given.resolve().name, *path.relative_to(given).parts[:-1])
                files[path.absolute()] = (path.relative_to(given).parts, InputFile(path, folders[::-1]))
        elif given.exists():
            files[given.absolute()] = ((given.name,), InputFile(given, (given.absolute().parent.name,)))
        else:
            problems.append(Problem(printable(given), "there is no such file or folder"))
    if problems:
        raise RefusedInputError(problems)
    return [files[path][1] for path in sorted(files, key=lambda path: (files[path][0], path.parts))], passed_over


def walk(folder: Path, excluded: set[Path]) -> Iterator[Path]:
    """Every file that is not hidden. Links to folders are followed, but not in a circle."""
    real = folder.resolve()
    if real in excluded:
        return
    for path in folder.iterdir():
        if not path.name.startswith("."):
            yield from walk(path, excluded | {real}) if path.is_dir() else [path]


def plain_name(text: str) -> str:
    """`Interval End`, `interval-end` and `INTERVAL_END` are one name."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def feed_by_name(file: InputFile) -> Feed | None:
    """By the start of the file's name, then by its folder, then by a word elsewhere in its name."""
    name = plain_name(file.path.name)
    longest_first = sorted(FEEDS, key=len, reverse=True)
    mentioned = list(re.finditer(rf"(?<![a-z])({'|'.join(longest_first)})(?![a-z])", name))
    if mentioned and mentioned[0].start() == 0:
        return FEEDS[mentioned[0][0]]
    for folder in map(plain_name, file.folders):
        if folder in FEEDS:
            return FEEDS[folder]
    return FEEDS[mentioned[0][0]] if len(mentioned) == 1 else None


def feed_by_header(file: str, header: list[str]) -> Feed:
    names = {plain_name(name) for name in header} - {DELETED.name}
    complete = [feed for feed in FEEDS.values() if all(c.name in names for c in feed.columns if c.required)]
    fitting = [feed for feed in complete if names <= set(feed.column_names)] or complete
    if len(fitting) == 1:
        return fitting[0]
    fits = " and ".join(feed.name for feed in fitting) or "no feed"
    advice = "start the file's name with its feed, as in telemetry_2013-06-12.csv, or give --feed"
    raise refusal(file, f"the name does not say which feed this is, and the header fits {fits}; {advice}", 1)
