"""Puts a change of the store's own parameters on the record. They are edited in files, so the next command finds it."""

import pwd
from contextlib import suppress
from datetime import UTC, datetime

from settlement.store.events import ParameterChange
from settlement.store.history import History
from settlement.store.store import Store


def record_parameters(store: Store) -> None:
    if _unrecorded(store, store.history()):
        store.append(lambda history: _unrecorded(store, history))


def unexplained_parameters(store: Store, history: History) -> set[str]:
    """Those whose last change had no reason, whether or not it is on the record yet."""
    changes = [*history.of_kind(ParameterChange), *filter(None, [_unrecorded(store, history)])]
    reasons = {name: reason for change in changes for name, reason in change.changed.items()}
    return {name for name, reason in reasons.items() if not reason}


def _unrecorded(store: Store, history: History) -> ParameterChange | None:
    """A reason that was left standing from an earlier change does not explain this one."""
    now, was = store.own_parameters, next((each.values for each in history.of_kind(ParameterChange)[::-1]), {})
    changed: dict[str, str | None] = {}
    for name in sorted({*now, *was}):
        if (after := now.get(name, {})) != (before := was.get(name, {})):
            changed[name] = after.get("reason") if after.get("reason") != before.get("reason") else None
    if not changed:
        return None
    files = (store.settings_path, store.root / "rules/sql/parameters.toml")
    edited = max((path.stat() for path in files if path.exists()), key=lambda status: status.st_mtime)
    owner = f"uid {edited.st_uid}"
    with suppress(KeyError):
        owner = pwd.getpwuid(edited.st_uid).pw_name
    if store.bucket:  # These files are this machine's copies.
        owner = "someone who may write to the bucket"
    moment = datetime.fromtimestamp(edited.st_mtime, UTC)
    return ParameterChange(values=now, changed=changed, edited_by=owner, edited_at=moment)
