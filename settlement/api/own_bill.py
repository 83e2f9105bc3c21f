"""A participant's bill: comparing it, claiming against it, and what the assets earned."""

import re
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

import pyarrow as pa

from settlement.common.errors import UsageError
from settlement.common.noting import noting_events
from settlement.intake.tables import Inputs, files_of
from settlement.rules.calendar import DAY
from settlement.shadow import reconciling
from settlement.shadow.claims import ClaimView, NewClaims, claim_differences, claims_in, record_closing
from settlement.shadow.comparison import Comparison, Question
from settlement.shadow.given_bill import read_bill
from settlement.shadow.profit import Profit, profit_of
from settlement.shadow.reconciling import Reconciliation
from settlement.store.arguments import (
    Day,
    as_amount,
    as_date,
    as_days,
    for_the_record,
    published_version,
    require_in_order,
)
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh, refresh_if_able


def reconcile(
    path: Inputs | None = None,
    *,
    from_day: Day | None = None,
    to_day: Day | None = None,
    stage: str | None = None,
    version: int | None = None,
    strict: bool | None = None,
    tolerance: Decimal | str = "0.01",
    participant: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Reconciliation:
    """Compares a statement or an invoice with our own lines: a file, a folder or a table, or else those that are kept.

    Of the kept statements it takes each day's latest, or that of `stage`, and is `strict` unless told otherwise.
    It compares the lines of `participant`, or else of those whose locations the statement names.
    """
    opened, allowed = Store.open(store), as_amount(tolerance, "The tolerance", decimals=4)
    history, bill = refresh_if_able(opened), None
    if path is not None:
        options = opened.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
        with files_of(path, opened) as (files, _):
            bill = read_bill(files, options)
        if bill.document == "statement" and (from_day or to_day):
            raise UsageError("A statement that is named is compared whole, so it takes no period.")
        if bill.document == "statement" and not any(map(history.versions, bill.days)):
            published_version(history, bill.days[0], None)
    first, last = _period(from_day, to_day)
    question = Question(first, last, bill, stage, version=version, participant=participant, tolerance=allowed)
    with Comparison(opened, history, question) as comparison:
        return reconciling.reconcile(comparison, is_strict=bill is None if strict is None else strict)


def their_changes(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    stage: str | None = None,
    since: str | None = None,
    store: StorePath = None,
) -> pa.Table:
    """The lines that the operator changed: by default, in each day's latest statement against the one before."""
    opened = Store.open(store)
    question = Question(*_period(from_day, to_day), stage=stage, since=since)
    with Comparison(opened, refresh_if_able(opened), question) as comparison:
        if not comparison.query("select count(*) from statement_pairs").values()[0]:
            raise UsageError("No day of those has two kept statements of such stages. `settle ingest` keeps them.")
        order = "abs(difference) desc, operating_day, location, hour_end, charge_type"
        return comparison.query(f"from their_changes order by {order}").to_arrow_table()


@noting_events()
def open_claims(
    from_day: Day | None = None,
    to_day: Day | None = None,
    *,
    locations: Iterable[str] = (),
    charge_types: Iterable[str] = (),
    stage: str | None = None,
    version: int | None = None,
    tolerance: Decimal | str = "0.01",
    note: str | None = None,
    store: StorePath = None,
) -> NewClaims:
    """Writes a claim for each day whose kept statement has real differences that no claim has yet."""
    opened, allowed = Store.open(store), as_amount(tolerance, "The tolerance", decimals=4)
    note = None if note is None else for_the_record(note, "--note")
    question = Question(*_period(from_day, to_day), stage=stage, version=version, tolerance=allowed)
    places, charges = ([each] if isinstance(each, str) else list(each) for each in (locations, charge_types))
    with Comparison(opened, opened.history(), question) as comparison:
        made, remarks = claim_differences(comparison, places, charges, note)
    numbers = {each.claim_id for each in made}
    views = claims_in(opened, refresh(opened)) if made else []
    return NewClaims(tuple(each for each in views if each.claim_id in numbers), tuple(remarks))


def list_claims(*, store: StorePath = None) -> list[ClaimView]:
    """Every claim, with what later statements have refunded of it."""
    opened = Store.open(store)
    return claims_in(opened, refresh_if_able(opened))


@noting_events()
def close_claim(claim_id: str, *, reason: str, store: StorePath = None) -> ClaimView:
    """Ends a claim that was denied or withdrawn. Its lines are not claimed or alerted again, unless they change."""
    opened, claim_id = Store.open(store), claim_id.strip().upper()
    record_closing(opened, claim_id, for_the_record(reason, "--reason"))
    return next(each for each in claims_in(opened, refresh(opened)) if each.claim_id == claim_id)


def profit(period: Day, to: Day | None = None, *, participant: str | None = None, store: StorePath = None) -> Profit:
    """Profit and loss by asset and charge type, for a month such as 2025-06, or for the days from `period` to `to`."""
    if not to and re.fullmatch(r"\d{4}-\d\d", str(period)):
        period = as_date(f"{period}-01")
        to = (period + 31 * DAY).replace(day=1) - DAY
    opened = Store.open(store)
    return profit_of(opened, refresh_if_able(opened), as_days(period, to), participant, opened.settings.today)


def _period(from_day: Day | None, to_day: Day | None) -> tuple[date | None, date | None]:
    first, last = (as_date(day) if day else None for day in (from_day, to_day))
    require_in_order(first or date.min, last or date.max)
    return first, last
