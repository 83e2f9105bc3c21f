"""Screening a day's offers for market power."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.api.arguments import Day, FilePath, as_date, files_at
from settlement.errors import UsageError
from settlement.operations.outputs import feed_files, write_new_folder
from settlement.operations.workbench import open_workbench
from settlement.schema.operations import SCREENING
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.parameters import tariff_on


@dataclass(frozen=True)
class Impact:
    """The largest rise without mitigation, in $/MWh."""

    subject: str
    rise: Decimal
    threshold: Decimal
    is_over: bool


@dataclass(frozen=True)
class Screening:
    """`offers` has the three tests of each offer. `flags` are findings that replace nothing."""

    offers: pa.Table
    flags: pa.Table
    impact: Impact
    files: tuple[Path, ...]
    remarks: tuple[str, ...]


def screen(
    day: Day,
    inputs: FilePath | Iterable[FilePath],
    *,
    out: FilePath,
    encoding: str | None = None,
    date_order: str | None = None,
    decimal_mark: str | None = None,
    store: StorePath = None,
) -> Screening:
    """Writes the rows that replace the store's offers into the new folder `out`. The store is only read."""
    opened = Store.open(store)
    operating_day = opened.operating_day(as_date(day))
    tariff = tariff_on(operating_day.date, opened.settings.overrides)
    if tariff.market != "marketplace":
        raise UsageError(f"Offers are screened in the Integrated Marketplace, and {day} is under {tariff.rulebook}.")
    files, passed_over = files_at(inputs, opened.root)
    options = opened.settings.reading_options(encoding=encoding, date_order=date_order, decimal_mark=decimal_mark)
    with open_workbench("screening", opened.history(), operating_day, tariff, SCREENING, files, options, {}) as bench:
        impacts = bench.builder.query("from impact").fetchall()
        if not impacts:
            raise UsageError(
                f"The impact test needs solution_prices of {day}, or solution_payments. Neither was given."
            )
        offers = bench.table("""
            select location, offer, hour_end, commitment_id, at_mw, offered, mitigated, r4(threshold) as threshold,
                fails_conduct, local_power, has_impact, is_replaced
            from screened_offers order by all
        """)
        flags, remarks = (
            bench.table("from flags order by all"),
            (*bench.remarks(), *(f"{each}." for each in passed_over)),
        )
        return Screening(
            offers,
            flags,
            Impact(*impacts[0]),
            write_new_folder(Path(out), feed_files(bench.builder, options.zone)),
            remarks,
        )
