"""Finds the files to read, and works out which feed each one holds."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from settlement.common.errors import RefusedInputError, problem
from settlement.rules.feeds import Feed
from settlement.rules.files import RuleFiles

KNOWN_TYPES = "CSV, TSV, JSON Lines, Parquet, xlsx, XML, BAI2 or zip"
ROLL_UP = "passed over, since it is a monthly roll-up of the daily files"

_SUFFIX = re.compile(r"\.(csv|tsv|txt|jsonl|ndjson|parquet|xlsx|xlsm|xml|bai2?|zip)(\.gz)?$", re.IGNORECASE)


@dataclass(frozen=True)
class Place:
    """Where a table was found. `around` names the enclosing folders, archives and workbook, innermost first."""

    label: str
    name: str
    around: tuple[str, ...] = ()
    containers: tuple[str, ...] = ()

    @property
    def paths(self) -> list[str]:
        """The paths that a source description may match: the table's own, then those of its `containers`."""
        names = (self.name, *self.around)
        return ["/".join(names[at:][::-1]) for at, name in enumerate(names) if not at or name in self.containers]

    def member(self, names: Sequence[str]) -> "Place":
        label = printable("/".join((self.label, *names)))
        return Place(label, names[-1], (*names[-2::-1], self.name, *self.around), (self.name, *self.containers))

    def sheet(self, name: str) -> "Place":
        return Place(f"{self.label}[{name}]", name, (self.name, *self.around), (self.name, *self.containers))

    def holds(self, label: str) -> bool:
        """Whether `label` is this file, or one of its members or sheets."""
        return label == self.label or label.startswith((f"{self.label}/", f"{self.label}["))


@dataclass(frozen=True)
class InputFile:
    """A file to read. `folders` are the enclosing folders that may name its feed, innermost first."""

    path: Path
    folders: tuple[str, ...]
    label: str | None = None

    @property
    def place(self) -> Place:
        return Place(self.label or printable(self.path), self.path.name, self.folders)


def printable(path: Path | str) -> str:
    """A path or an argument as valid Unicode, even if it was typed in some other encoding."""
    return os.fsencode(path).decode(errors="replace")


def own_name(label: str) -> str:
    """The part of a label that its sender chose: the file's name, with those of its members and sheets."""
    found = re.search(r"[^/]*\.zip/.*", label, re.IGNORECASE)
    return found[0] if found else label.rpartition("/")[2]


def suffix_of(name: str) -> str:
    return found[0].lower() if (found := _SUFFIX.search(name)) else ""


def is_hidden(name: str) -> bool:
    """True for dotfiles, Excel's lock files, and the __MACOSX folder of an archive."""
    return name != ".." and name.startswith((".", "~$", "__MACOSX"))


def natural_order(names: Sequence[str]) -> list[tuple[list[str | int], str]]:
    """A sort key that puts `meter` before `meter-corrected`, and `v2` before `v10`."""
    stems = (re.split(r"([0-9]+)", _SUFFIX.sub("", name).casefold()) for name in names)
    return [
        ([int(each) if at % 2 else each for at, each in enumerate(stem)], name)
        for stem, name in zip(stems, names, strict=True)
    ]


def find_files(
    paths: Iterable[Path],
    *,
    outside: Path,
    is_wanted: Callable[[str], object] = suffix_of,
    is_roll_up: Callable[[str], bool] = lambda _: False,
) -> tuple[list[InputFile], list[str]]:
    """The files to read, in natural order, and a remark for each file in a folder that is passed over."""
    files, passed_over, problems = {}, [], []
    for given in paths:
        if given.is_dir():
            inside = list(walk(given, {outside.resolve()}))
            readable = [path for path in inside if is_wanted(path.as_posix())]
            unread = sorted(set(inside) - set(readable))
            passed_over += [f"{printable(path)}: not read, since it is not {KNOWN_TYPES}" for path in unread]
            if not readable:
                problems.append(problem(printable(given), f"the folder has no {KNOWN_TYPES} file"))
            if daily := [path for path in readable if not is_roll_up(path.name)]:
                passed_over += [f"{printable(path)}: {ROLL_UP}" for path in readable if is_roll_up(path.name)]
            for path in daily or readable:
                folders = (given.resolve().name, *path.relative_to(given).parts[:-1])
                files[path.absolute()] = (path.relative_to(given).parts, InputFile(path, folders[::-1]))
        elif given.exists():
            files[given.absolute()] = ((given.name,), InputFile(given, (given.absolute().parent.name,)))
        elif given.parts[:1] == ("s3:",):
            address = printable(given).replace("/", "//", 1)
            problems.append(problem(address, "only the nightly inbox is read from a bucket; download this first"))
        else:
            problems.append(problem(printable(given), "there is no such file or folder"))
    if problems:
        raise RefusedInputError(problems)
    return [
        files[path][1]
        for path in sorted(files, key=lambda path: (natural_order(files[path][0]), natural_order(path.parts)))
    ], passed_over


def walk(folder: Path, excluded: set[Path], unreadable: dict[Path, OSError] | None = None) -> Iterator[Path]:
    """Yields every file that is not hidden. Follows symbolic links to folders, and stops at cycles.

    An unreadable folder is recorded in `unreadable` if that is given, and raises otherwise.
    """
    real = folder.resolve()
    if real in excluded:
        return
    try:
        is_folder = {path: path.is_dir() for path in folder.iterdir() if not is_hidden(path.name)}
    except OSError as error:
        if unreadable is None:
            raise
        unreadable[folder] = error
        return
    for path in is_folder:
        yield from walk(path, excluded | {real}, unreadable) if is_folder[path] else [path]


def feed_by_name(place: Place, rules: RuleFiles) -> Feed | None:
    """By the name's start or a publisher's name in it, else an enclosing folder or archive, else anywhere in it."""
    mentioned = _mentions(place.name, rules)
    if 0 in mentioned:
        return mentioned[0]
    only = next(iter(mentioned.values())) if len(mentioned) == 1 else None
    if only and only.name not in rules.side_feeds and any(name in _words(place.name) for name in only.also_named):
        return only
    for name in place.around:
        if name in place.containers and (feed := feed_by_name(Place("", name), rules)):
            return feed
        if _words(name) in rules.inputs:
            return rules.inputs[_words(name)]
    return only


def _words(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def _mentions(name: str, rules: RuleFiles) -> dict[int, Feed]:
    spellings = {each: feed for feed in rules.inputs.values() for each in (feed.name, *feed.also_named)}
    feeds = {spelling.replace("_", ""): feed for spelling, feed in spellings.items()}
    longest_first = "|".join(spelling.replace("_", "_?") for spelling in sorted(spellings, key=len, reverse=True))
    found = re.finditer(rf"(?<![a-z])({longest_first})(?![a-z])", _words(name))
    named = {each.start(): feeds[each[0].replace("_", "")] for each in found}
    # A word such as "payments" also turns up in the names of other feeds' files.
    return {at: feed for at, feed in named.items() if feed.name not in rules.side_feeds} or named
