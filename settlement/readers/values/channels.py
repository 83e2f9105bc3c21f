"""Finds the words by which a meter's two channels are named."""

import re

ONE_NET_FIGURE = "a row takes one net figure, so subtract the one from the other"

_CHANNELS = {
    "delivered": "del|delivered|import(ed)?|consumed|consumption",
    "received": "rec|rcvd|received|export(ed)?|surplus generation",
}


def channel_in(text: str) -> str | None:
    """Returns "delivered" or "received" if the text names exactly one of these meter channels."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?i:(?<=wh)|(?=[kmg]wh))", " ", text).lower()
    found = [name for name, spelt in _CHANNELS.items() if re.search(rf"(?<![a-z])({spelt})(?![a-z])", words)]
    return found[0] if len(found) == 1 else None
