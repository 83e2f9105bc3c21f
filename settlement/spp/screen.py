"""Screens a day's offers for market power: by three tests in the Marketplace, and by a cap in the EIS market."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import pyarrow as pa

from settlement.common.commands import Asked, Prose, Results, command, shows
from settlement.common.errors import UsageError
from settlement.common.words import counted
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.rules.calendar import OperatingDay
from settlement.spp.workbench import OUT, feed_files, open_workbench, show_written, write_new_folder
from settlement.store.arguments import Day, FilePath, as_date, files_at
from settlement.store.settings import StorePath
from settlement.store.store import Store

_NEEDED = ("binding_flowgates", "flowgate_factors")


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


@dataclass(frozen=True)
class OfferCaps:
    """The result of capping offers. `caps` has one row per flowgate and capped resource."""

    caps: pa.Table
    files: tuple[Path, ...]
    remarks: tuple[str, ...]


@command(
    "screen",
    "2014-07-15 demo/demo-inputs/screening --out mitigation",
    inputs=("PATH...", "Mitigated offers, market power and solutions: files or folders."),
    out=OUT,
    flags=("--flags", "Print only the flags on physical parameters."),
)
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
    """Tests a day's offers for market power, or caps an EIS day's, and writes the rows that replace them.

    They go into the new folder `out`, and the store is only read.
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


@shows(screen)
def _show_screening(result: Screening | OfferCaps, asked: Asked) -> Results:
    if isinstance(result, OfferCaps):
        yield from (result.caps, *result.remarks, *([] if result.files else ["No offer is above its cap."]))
    else:
        yield result.flags if asked.flags else result.offers
        if result.flags.num_rows and not asked.flags:
            hint = f"--flags prints {counted(result.flags.num_rows, 'flag')} on physical parameters."
            yield from (Prose("\nFlagged, and not replaced:\n"), result.flags) if asked.is_table else [hint]
        yield from result.remarks
        impact = result.impact
        yield (
            f"Without mitigation, {impact.subject} is ${impact.rise.normalize():,f}/MWh higher, which is "
            f"{'' if impact.is_over else 'not '}over the threshold of ${impact.threshold.normalize():,f}."
        )
        yield f"{counted(result.offers['is_replaced'].to_pylist().count(True), 'offer')} to replace."
    yield from show_written(result.files, asked)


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


def cap_offers(
    store: Store, day: OperatingDay, files: list[InputFile], options: ReadingOptions, out: Path, passed_over: list[str]
) -> OfferCaps:
    tariff = store.tariff_on(day.date)
    if unset := [name for name, each in tariff.parameters.items() if each.until and name not in tariff.values]:
        examples = (f"{name} = {{ {day.date.year}-01-01 = ... }} in {tariff.parameters[name].unit}" for name in unset)
        raise UsageError(
            f"The tariff prints the offer cap's costs for 2012 only. For {day.date}, add under [tariff] in "
            f"settlement.toml: {', and '.join(examples)}."
        )
    with open_workbench("offer_cap", store, day, files, options, {}) as bench:
        for name in _NEEDED:
            if not bench.table(f"from {name} limit 1").num_rows:
                raise UsageError(f"The offer cap of an EIS day needs {' and '.join(_NEEDED)}, and {name} has no rows.")
        caps, remarks = bench.table("from posted_caps order by all"), bench.remarks()
        written = write_new_folder(out, feed_files(bench.builder, options.zone))
    return OfferCaps(caps, written, (*remarks, *(f"{each}." for each in passed_over)))
