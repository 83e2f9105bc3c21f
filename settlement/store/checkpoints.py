"""A checkpoint: the first records of the log in one file, so that a command need not fetch each.

It is derived. It counts only if its records form a chain that ends in the hash that the log has at that event.
"""

import zlib
from collections.abc import Sequence

from settlement.store import records
from settlement.store.events import Event

# A command reads at most this many records by themselves.
EVENTS_APART = 50

_SEPARATOR = b"\0"


def pack(kept: Sequence[bytes]) -> bytes:
    return zlib.compress(_SEPARATOR.join(kept), 1)


def records_in(checkpoint: bytes) -> list[bytes]:
    """Raises ValueError if it is damaged."""
    try:
        return zlib.decompress(checkpoint).split(_SEPARATOR)
    except zlib.error:
        raise ValueError("cannot be unpacked") from None


def chain_in(kept: Sequence[bytes]) -> list[tuple[Event, str]]:
    """Each event with its hash. Raises ValueError unless they follow one another from the first."""
    chain = [records.decode(each) for each in kept]
    previous = (None, *(sha256 for _, sha256 in chain))
    if any((event.number, event.previous_sha256) != (at + 1, previous[at]) for at, (event, _) in enumerate(chain)):
        raise ValueError("is not one chain")
    return chain
