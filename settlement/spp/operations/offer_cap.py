"""Capping an EIS day's offers where a flowgate gives a resource market power."""

from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from settlement.common.errors import UsageError
from settlement.readers.naming import InputFile
from settlement.readers.options import ReadingOptions
from settlement.rules.calendar import OperatingDay
from settlement.spp.operations.outputs import feed_files, write_new_folder
from settlement.spp.operations.workbench import open_workbench
from settlement.store.store import Store

_NEEDED = ("binding_flowgates", "flowgate_factors")


@dataclass(frozen=True)
class OfferCaps:
    """The result of capping offers. `caps` has one row per flowgate and capped resource."""

    caps: pa.Table
    files: tuple[Path, ...]
    remarks: tuple[str, ...]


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
