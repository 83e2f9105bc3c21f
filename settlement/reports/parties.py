"""Who a document is from and to, on its date."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import TYPE_CHECKING

from settlement.common.builder import run_sql
from settlement.common.database import literal
from settlement.store.feed_rows import select_whole_feed
from settlement.store.history import History
from settlement.store.settings import Settings

if TYPE_CHECKING:
    from settlement.common.pdf import Letterhead


def details_on(history: History, day: date) -> dict[str, tuple[str, str, str]]:
    """The name, address and remittance details of each participant that has a row in participant_details by then."""
    if not history.has_rows_of("participant_details"):
        return {}
    rows = run_sql(f"""
        select participant, legal_name, coalesce(address, ''), coalesce(remittance, '')
        from ({select_whole_feed(history, "participant_details")})
        where coalesce(effective_from <= {literal(day)}, true) order by effective_from nulls first
    """).fetchall()
    return {participant: (name, address, remittance) for participant, name, address, remittance in rows}


def name_of(details: Mapping[str, tuple[str, str, str]], participant: str) -> str:
    """The id, with the legal name if there is one."""
    return f"{participant}: {details[participant][0]}" if participant in details else participant


def letterheads(settings: Settings, history: History, day: date) -> Callable[[str], "Letterhead"]:
    from settlement.common.pdf import Letterhead  # ReportLab is slow to import, and a payout needs none of it.

    details, issuer = details_on(history, day), settings.invoices.issuer

    def of(participant: str) -> Letterhead:
        name, address, paid_to = details.get(participant, ("", "", ""))
        return Letterhead(issuer.name, issuer.address, name, address, settings.invoices.remittance, paid_to)

    return of
