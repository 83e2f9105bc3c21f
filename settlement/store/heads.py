"""The head of the chain as text, which someone can keep elsewhere to prove later that no history was lost."""

import re

from settlement.common.errors import UsageError
from settlement.store.events import Invoicing
from settlement.store.history import History

_HEAD = re.compile(r"(?:(?P<event>[0-9]{1,9}):)?(?P<sha256>[0-9a-f]{64})(?::(?P<invoice>[0-9]{1,9}))?")


def head_text(event: int, sha256: str | None, invoice: int | None = None) -> str:
    """An invoice cannot print its own event's hash. It prints the head that it was made from, and its number."""
    return f"{event}:{sha256}" + (f":{invoice}" if invoice else "")


def why_not_in(history: History, given: str) -> str | None:
    """Returns None if the log has this head, and the invoice that printed it."""
    if not (head := _HEAD.fullmatch("".join(given.lower().split()))):
        raise UsageError(f"{given!r} is not a head. Copy it whole from an invoice or a backup: EVENT:SHA256.")
    found = history.hashes.index(head["sha256"]) + 1 if head["sha256"] in history.hashes else None
    event = int(head["event"]) if head["event"] else found
    if event is None or event != found:
        if event and event > history.head:
            return f"ends at event {history.head}, so it was cut: the head is of event {event}"
        return "has no such event with that hash: it was rewritten, or the head is mistyped or of another store"
    if not head["invoice"]:
        return None
    number = int(head["invoice"])
    printed = head_text(event, head["sha256"], number).encode()
    issued = (each for batch in history.of_kind(Invoicing) for each in batch.invoices if each.invoice_number == number)
    if any(printed in history.content_of(each.documents[0]) for each in issued):
        return None
    return f"has event {event}, but not the invoice {number} that was made from it, so it was cut after that event"
