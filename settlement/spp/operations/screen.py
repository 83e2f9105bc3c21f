"""Screening a day's offers for market power."""

from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.common.errors import UsageError
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.rules.calendar import OperatingDay
from settlement.spp.operations.outputs import feed_files, write_new_folder
from settlement.spp.operations.workbench import open_workbench
from settlement.store.store import Store


@dataclass(frozen=True)
class Impact:
    """The impact test's result: the largest rise that unmitigated offers cause, in $/MWh."""

    subject: str
    rise: Decimal
    threshold: Decimal
    is_over: bool


@dataclass(frozen=True)
class Screening:
    """The result of `screen`. `offers` has each offer's three tests; `flags` are findings that change no offer."""

    offers: pa.Table
    flags: pa.Table
    impact: Impact
    files: tuple[Path, ...]
    remarks: tuple[str, ...]


def screen_offers(
    store: Store,
    operating_day: OperatingDay,
    files: list[InputFile],
    options: ReadingOptions,
    out: Path,
    passed_over: list[str],
) -> Screening:
    day = operating_day.date
    with open_workbench("screening", store, operating_day, files, options, {}) as bench:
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
            offers, flags, Impact(*impacts[0]), write_new_folder(out, feed_files(bench.builder, options.zone)), remarks
        )
