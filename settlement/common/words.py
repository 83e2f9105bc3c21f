"""Counts things in messages."""

from collections.abc import Sequence
from difflib import get_close_matches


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
