"""Puts counts, lists, paths and tables into words."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def numbered(noun: str, numbers: range) -> str:
    return f"{noun} {numbers[0]}" if len(numbers) == 1 else f"{noun}s {numbers[0]} to {numbers[-1]}"


def listed(things: Sequence[object], most: int = 5) -> str:
    more = f" and {len(things) - most:,} more" if len(things) > most else ""
    return ", ".join(map(str, things[:most])) + more


def did_you_mean(given: str, names: set[str]) -> str:
    """A sentence to follow another, or nothing."""
    folded = {name.casefold(): name for name in sorted(names)}
    close = [*get_close_matches(given.casefold(), folded), *(name for name in folded if given.casefold() in name)]
    return f" Did you mean {' or '.join(folded[name] for name in [*dict.fromkeys(close)][:3])}?" if close else ""


def near(path: Path) -> Path:
    """The path as seen from the working directory, if it lies within it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def harmless(text: str) -> str:
    """Users' text must not be able to steer the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], text)


def aligned(rows: Sequence[Sequence[str]], is_number: Sequence[bool]) -> list[str]:
    """As wide as it needs: a wrapped or shortened amount is worse than a long line.

    Rich's tables take a millisecond a row, which is most of `status` once there are years of days.
    """
    cells = [[harmless(cell).replace("\n", "\\n") for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(cell: str, width: int, to_the_right: bool) -> str:
        padding = " " * (width - _width(cell))
        return padding + cell if to_the_right else cell + padding

    return ["  ".join(map(padded, row, widths, is_number)).rstrip() for row in cells]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
