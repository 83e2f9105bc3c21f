"""Comparing an operator's statement with our own lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

import pyarrow as pa

from settlement.billing.queries import with_tables
from settlement.database import Connection, connect, fetch_rows, literal
from settlement.engine.recorded import rulebook_of
from settlement.errors import UsageError
from settlement.log.events import Run
from settlement.log.history import History
from settlement.log.stored import select_kept
from settlement.store import Store

_DAY = "(hour_end - interval '1 second')::date"


@dataclass(frozen=True)
class Finding:
    """A `missing` line is ours and not theirs. `difference` is theirs less ours."""

    operating_day: date
    location: str
    hour: int
    hour_end: datetime
    charge_type: str
    finding: Literal["differs", "missing", "extra"]
    their_amount: Decimal | None
    our_amount: Decimal | None
    difference: Decimal
    file_lines: str | None
    is_our_location: bool


@dataclass(frozen=True)
class Reconciliation:
    """`findings` come largest first. `net_difference` also counts the lines within the tolerance."""

    findings: tuple[Finding, ...]
    days: tuple[date, ...]
    lines_compared: int
    net_difference: Decimal
    remarks: tuple[str, ...]


def _leave_out(connection: Connection, history: History, runs: Sequence[Run]) -> list[str]:
    """Makes `their_lines`, without those that a participant's store could not work out, and says which those are."""
    totals = select_kept(history, "pool_hours", runs)
    conditions = ["false"]
    for run in (each for each in runs if each.parameters["scope"] != "market"):
        for name, charge in rulebook_of(history, run).charges.items():
            of_type = f"charge_type = {literal(name)} and {_DAY} = {literal(run.operating_day)}"
            if charge.needs_whole_market:
                conditions.append(of_type)
            elif charge.pays_for and run.file_of("pool_hours"):
                usable = f"pool = {literal(charge.pays_for)} and (pool_mwh > 0 or pool_amount = 0)"
                conditions.append(f"{of_type} and hour_end not in (select hour_end from totals where {usable})")
    connection.execute(f"""
        create table marked as with totals as ({totals})
        select *, {" or ".join(conditions)} as is_left_out from all_their_lines;
        create view their_lines as from marked where not is_left_out
    """)
    left_out = "select charge_type, count(*), sum(amount) from marked where is_left_out group by all order by all"
    return [
        f"Not compared: {count:,} of their lines of {name}, for {amount:,}. They need the whole market's figures."
        for name, count, amount in connection.sql(left_out).fetchall()
    ]


def compare_statement(
    store: Store,
    history: History,
    theirs: pa.Table,
    runs: Sequence[Run],
    participant: str | None,
    allowed: Decimal,
    remarks: Sequence[str],
) -> Reconciliation:
    """`runs` are our latest versions of the days that `theirs` has lines for."""
    settings, days = store.settings, [run.operating_day for run in runs]
    with connect(settings.timezone) as connection:
        connection.register("all_their_lines", theirs)
        remarks = [*remarks, *_leave_out(connection, history, runs)]
        connection.execute(f"create table ours as {select_kept(history, 'registered_locations', runs)}")
        named = f"(operating_day, location) in (select ({_DAY}, location) from marked)"
        chosen = named if participant is None else f"participant = {literal(participant)}"
        whose = f"select participant from ours where {chosen}"
        if participant is not None and not connection.sql(whose).fetchall():
            raise UsageError(f"There is no participant {participant!r} on these days.")
        our_lines = f"from ({select_kept(history, 'charges', runs)}) where participant in ({whose})"
        compared = connection.sql(f"""
            select *, (operating_day, location) in (select (operating_day, location) from ours) as is_our_location
            from ({with_tables("reconciliation", our_lines=our_lines)})
        """)
        [(count, net)] = compared.aggregate("count(*), coalesce(sum(difference), 0)").fetchall()
        beyond = compared.filter(f"abs(difference) > {literal(allowed)}")
        rows = fetch_rows(beyond.order("abs(difference) desc, location, hour_end, charge_type"), settings.zone)
    findings = (Finding(hour=store.operating_day(row["operating_day"]).hour_of(row["hour_end"]), **row) for row in rows)
    return Reconciliation(tuple(findings), tuple(days), count, net, tuple(remarks))
