"""Comparing an operator's statement with our own lines."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Literal

from settlement.api.arguments import FilePath, as_amount, published_version
from settlement.billing.queries import with_tables
from settlement.database import connect, fetch_rows, literal
from settlement.derived import refresh
from settlement.errors import UsageError
from settlement.log.tables import tables
from settlement.reports.their_statement import read_their_statement
from settlement.resources import every_charge_type
from settlement.runs.staleness import changes_since
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.calendar import day_of_period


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


def reconcile(
    path: FilePath,
    *,
    tolerance: Decimal | str = "0.01",
    participant: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Reconciliation:
    """Compares the file with the latest version of each of its days.

    It compares the lines of `participant`, or else of those whose locations the file names.
    """
    opened, allowed = Store.open(store), as_amount(tolerance, "The tolerance", decimals=4)
    history, settings = refresh(opened), opened.settings
    options = settings.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    mapping = (settings.reconcile.columns, settings.reconcile.charge_types)
    theirs, remarks = read_their_statement(Path(path), options, *mapping, every_charge_type())
    days = sorted({day_of_period(end, settings.zone) for end in theirs["hour_end"].unique().to_pylist()})
    runs = [published_version(history, day, None) for day in days]
    for day, changed in changes_since(opened, history, [history.runs[day][-1] for day in days]).items():
        if changed or history.runs[day][-1].outcome == "blocked":
            remarks.append(f"Our lines of {day} are older than its inputs. To bring them up to date: settle run {day}")

    with connect(settings.timezone) as connection:
        connection.register("their_lines", theirs)
        connection.execute(f"create table ours as {tables()['registered_locations'].select_kept(history, runs)}")
        named = (
            "(operating_day, location) in (select ((hour_end - interval '1 second')::date, location) from their_lines)"
        )
        chosen = named if participant is None else f"participant = {literal(participant)}"
        whose = f"select participant from ours where {chosen}"
        if participant is not None and not connection.sql(whose).fetchall():
            raise UsageError(f"There is no participant {participant!r} on these days.")
        our_lines = f"from ({tables()['charges'].select_kept(history, runs)}) where participant in ({whose})"
        compared = connection.sql(f"""
            select *, (operating_day, location) in (select (operating_day, location) from ours) as is_our_location
            from ({with_tables("reconciliation", our_lines=our_lines)})
        """)
        [(count, net)] = compared.aggregate("count(*), sum(difference)").fetchall()
        beyond = compared.filter(f"abs(difference) > {literal(allowed)}")
        rows = fetch_rows(beyond.order("abs(difference) desc, location, hour_end, charge_type"), settings.zone)
    findings = (
        Finding(hour=opened.operating_day(row["operating_day"]).hour_of(row["hour_end"]), **row) for row in rows
    )
    return Reconciliation(tuple(findings), tuple(days), count, net, tuple(remarks))
