"""A run's suspect values, with the series of their reference values as that run saw them."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.rules.feeds import ESTIMATED
from settlement.runs.steps import Request, Settling
from settlement.store.cache import Cached, Rows
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.store import Store
from settlement.store.stored import select_kept


def suspects_of(store: Store, history: History, runs: Iterable[Run]) -> list[dict[str, Any]]:
    """Those that block come first. Each has the `event` and the `position` of its file, if it is in one."""
    order = "is_blocking desc, is_holding desc, operating_day desc, at_stake desc, subject, feed, finding"
    query = f"from ({select_kept(history, 'suspect_values', runs)}) order by {order}"
    found = run_sql(query, store.settings.timezone).rows()
    query = "select source_id, event, position + 1 from sources where source_id in (select value from json_each(:ids))"
    places = history.rows(query, ids=tuple(each["source_id"] for each in found))
    files = {source_id: {"event": event, "position": position} for source_id, event, position in places}
    confirmed = {day: history.confirmed(day) for day in {each["operating_day"] for each in found}}
    for each in found:
        feed, is_confirmed = history.feeds.get(each["feed"]), confirmed[each["operating_day"]] >= {*each["value_keys"]}
        is_meter = feed and feed.validated_as == "meter" and ESTIMATED in feed.column_names
        each |= files.get(each["source_id"], {"event": None})
        each["state"] = "confirmed" if is_confirmed else "blocked" if each["is_blocking"] else "warned"
        each["state"] = "held" if each["state"] == "warned" and each["is_holding"] else each["state"]
        each["can_be_estimated"] = bool(is_meter) and each["finding"] != "unused_meter"
    return found


@Cached
def reference_values(store: Store, history: History, day: date, subjects: Sequence[str]) -> Rows:
    with Settling(store, Request(day), as_of=history.head) as settling:
        wanted = ", ".join(map(literal, (None, *subjects)))
        return settling.builder.query(f"from witness_series where subject in ({wanted}) order by all").to_arrow_table()
