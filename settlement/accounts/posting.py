"""The journal's entries for the cash. They follow the log event by event, so none ever changes or disappears."""

from datetime import date

import pyarrow as pa

from settlement.accounts.ledger import Ledger
from settlement.accounts.rules import AccountRules
from settlement.common.builder import run_sql
from settlement.common.database import select_nothing
from settlement.rules.files import BUILT_IN
from settlement.store.cache import Cached, Rows
from settlement.store.events import Close
from settlement.store.history import History
from settlement.store.store import Store

_ENTRIES = BUILT_IN.tables["closed_entries"].types
# What a bank row is can change with the invoices and the names, as well as with the cash.
_STEPS = """
    select event from events where kind in (select value from json_each(:kinds))
    union select event from sources where feed in ('payments', 'participant_details')
    order by 1
"""
_OF_CASH = ("payment_run", "voiding", "match", "write_off", "set_off")
_FIRST_OF_CASH = """
    select min(event) from (
        select event from events where kind in (select value from json_each(:kinds))
        union all select event from sources where feed = 'payments'
    )
"""


@Cached
def posted_entries(store: Store, history: History) -> Rows:
    """Those since the last close, which has kept the earlier ones. It builds on the last cached answer."""
    return post(history, *(posted_entries.latest(store, history) or ()))


def post(history: History, since: int = 0, rows: pa.Table | None = None, rules: AccountRules | None = None) -> pa.Table:
    """Adds the entries of each later event to the `rows` that were posted by event `since`."""
    close = history.last_of(Close)
    closed = close.number if close and close.account_rules else 0
    if rows is None or since < closed:
        since, rows = closed, run_sql(select_nothing(_ENTRIES)).to_arrow_table()
    for number in _steps(history, since):
        with Ledger(history.until(number), date.max, rules) as ledger:
            ledger.replace("posted_entries", rows)
            given = {"event": str(number), "charge_type": "null"}
            columns = ", ".join(f"{given.get(name, name)}::{kind} as {name}" for name, kind in _ENTRIES.items())
            rows = pa.concat_tables([rows, ledger.query(f"select {columns} from new_entries").to_arrow_table()])
    return rows


def _steps(history: History, since: int) -> list[int]:
    """Earlier releases showed only where the cash stood, so all their events are one step."""
    if not (first := history.values(_FIRST_OF_CASH, kinds=_OF_CASH)[0]):
        return []
    steps = history.values(_STEPS, kinds=(*_OF_CASH, "invoicing", "retraction", "close"))
    steps = [number for number in steps if number > since and number >= first]
    older = [number for number in steps if history.event(number).format < 4]
    return [*older[-1:], *steps[len(older) :]]
