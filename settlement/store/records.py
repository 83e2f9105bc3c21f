"""An event's record on disk: JSON that carries the SHA-256 of its own body, so that any change is detected."""

import hashlib
import json
from functools import lru_cache

from pydantic import TypeAdapter, ValidationError

from settlement.common.errors import SettlementError
from settlement.store.events import STORE_FORMAT, BaseEvent, Event

_EVENT: TypeAdapter[Event] = TypeAdapter(Event)
_OPENING = '{{"sha256": "{}", "event":\n'
_BODY_STARTS = len(_OPENING.format("0" * 64))
_MAX_RECORDS_REMEMBERED = 1_000
_CLOSING = b"\n}\n"


def encode(event: BaseEvent) -> bytes:
    return _sealed(event.model_dump_json(indent=1, exclude_none=True).encode())[0]


@lru_cache(_MAX_RECORDS_REMEMBERED)
def decode(record: bytes) -> tuple[Event, str]:
    """Returns the event and its hash. Raises ValueError if the record has been altered.

    Cached, because every step of the nightly run reads the last records.
    """
    body = record[_BODY_STARTS : -len(_CLOSING)]
    expected, sha256 = _sealed(body)
    if record != expected:
        raise ValueError("does not match its own SHA-256")
    try:
        event = _EVENT.validate_json(body)
    except ValidationError as error:
        require_known_format((found := json.loads(body)).get("format", STORE_FORMAT))
        if error.errors()[0]["type"] in ("union_tag_invalid", "extra_forbidden"):
            raise NewerStoreError(
                f"Event {found.get('number')} is intact, but a newer release wrote it, and this one does not know "
                f"all of it ({found.get('kind')}). Upgrade the program; the store has not been touched."
            ) from None
        raise ValueError(f"is not an event ({error.errors()[0]['msg']})") from None
    require_known_format(event.format)
    return event, sha256


def require_known_format(found: int) -> None:
    if found > STORE_FORMAT:
        raise NewerStoreError(
            f"This store has format {found}, which is newer than the format {STORE_FORMAT} that this "
            "release reads. Upgrade the program; the store has not been touched."
        )


class NewerStoreError(SettlementError):
    exit_status = 2


def _sealed(body: bytes) -> tuple[bytes, str]:
    sha256 = hashlib.sha256(body).hexdigest()
    return _OPENING.format(sha256).encode() + body + _CLOSING, sha256
