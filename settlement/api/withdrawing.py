"""Withdrawing an ingest that was a mistake, and dealing with the files that the inbox refused."""

import re

from settlement.common.notices import Notice
from settlement.common.noting import noting_events
from settlement.intake.refusals import dismiss_refusal, open_refusals
from settlement.intake.retraction import retract_ingest
from settlement.runs.reviews import dismiss_day
from settlement.runs.staleness import made_stale
from settlement.store.arguments import as_date, for_the_record
from settlement.store.settings import StorePath
from settlement.store.store import Store
from settlement.warehouse.derived import refresh


def list_refusals(*, store: StorePath = None) -> list[Notice]:
    """The refused files that are neither mended nor dismissed."""
    return open_refusals(Store.open(store).history())


@noting_events()
def dismiss(refusal: int | str, *, reason: str, store: StorePath = None) -> int:
    """Declares a refused file junk, by its event or its name, which releases its days. Returns the new event.

    Given a day that was run by mistake and never had inputs, it takes that off the list of days.
    """
    opened, why = Store.open(store), for_the_record(reason, "--reason")
    is_day = re.fullmatch(r"\d{4}-\d\d-\d\d", str(refusal))
    event = dismiss_day(opened, as_date(str(refusal)), why) if is_day else dismiss_refusal(opened, refusal, why)
    refresh(opened)
    return event


@noting_events()
def retract(event: int, *, reason: str, store: StorePath = None) -> int:
    """Takes an ingest's rows out of force, so that those it replaced hold again. Returns the new event."""
    opened = Store.open(store)
    retract_ingest(opened, event, for_the_record(reason, "--reason"))
    return refresh(opened).retracted_by[event]


def stale_after(event: int, store: StorePath) -> tuple[Notice, ...]:
    opened = Store.open(store)
    return made_stale(opened.history().until(event), opened.settings.zone)
