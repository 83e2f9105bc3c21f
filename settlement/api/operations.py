"""Working out an operator's decisions: curtailment and mitigation."""

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path

from settlement.common.errors import UsageError
from settlement.spp.operations.curtail import Curtailment, work_out_curtailment
from settlement.spp.operations.offer_cap import OfferCaps, cap_offers
from settlement.spp.operations.screen import Screening, screen_offers
from settlement.store.arguments import Day, FilePath, Time, as_amount, as_date, as_time, files_at
from settlement.store.settings import StorePath
from settlement.store.store import Store


def curtail(
    *,
    flowgate: str,
    start: Time,
    end: Time,
    relief: Decimal | str,
    tlr: int | str,
    shift_factors: FilePath,
    out: FilePath,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Curtailment:
    """Writes feed files and notices into the new folder `out`. The store is only read."""
    opened = Store.open(store)
    window = as_time(start, opened.settings.zone), as_time(end, opened.settings.zone)
    relief_mw, (files, _) = as_amount(relief, "The relief", decimals=3), files_at(shift_factors, opened)
    options = opened.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    return work_out_curtailment(opened, flowgate, *window, relief_mw, tlr, files, options, Path(out))


def screen(
    day: Day,
    inputs: FilePath | Iterable[FilePath],
    *,
    out: FilePath,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Screening | OfferCaps:
    """Writes the rows that replace the store's offers into the new folder `out`. The store is only read.

    A Marketplace day gives a Screening, and an EIS day its OfferCaps.
    """
    opened = Store.open(store)
    operating_day = opened.operating_day(as_date(day))
    files, passed_over = files_at(inputs, opened)
    options = opened.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    if not opened.rules.operations:
        raise UsageError("This store's market has no rules for screening offers.")
    work = cap_offers if opened.tariff_on(operating_day.date).market == "eis" else screen_offers
    return work(opened, operating_day, files, options, Path(out), passed_over)
