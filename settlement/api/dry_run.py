"""What a run would give, with nothing recorded."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import pyarrow as pa

from settlement.api.arguments import Day, as_days
from settlement.api.run import checked_acceptance
from settlement.engine.day import open_day
from settlement.errors import UsageError
from settlement.gates.results import CheckResult
from settlement.log.tables import tables
from settlement.reports.diff import select_compared_lines
from settlement.runs import steps
from settlement.settings import StorePath
from settlement.store import Store
from settlement.tariff.parameters import parse_overrides, tariff_on


@dataclass(frozen=True)
class DryRunResult:
    """`lines` has each line beside that of `version`, the one in force. It is None if a gate blocked the day."""

    operating_day: date
    version: int | None
    lines: pa.Table | None
    checks: tuple[CheckResult, ...]


def dry_run(
    day: Day,
    to: Day | None = None,
    *,
    as_of: int | None = None,
    parameters: Mapping[str, object] | None = None,
    accept: Iterable[str] = (),
    store: StorePath = None,
) -> list[DryRunResult]:
    """Gates and computes each day from the log up to event `as_of`, with `parameters` over the store's."""
    opened = Store.open(store)
    history = opened.history()
    if as_of is not None and not 1 <= as_of <= history.head:
        raise UsageError(f"There is no event {as_of}; the last is {history.head}.")
    read = history.until(as_of or history.head)
    asked, accepted = parse_overrides(parameters or {}), checked_acceptance(accept)
    tariffs = {each: tariff_on(each, {**opened.settings.overrides, **asked}) for each in as_days(day, to)}
    for name in asked:
        if not any(name in tariff.as_text() for tariff in tariffs.values()):
            raise UsageError(f"{name} plays no part in the rulebook of these days.")
    results = []
    for each, tariff in tariffs.items():
        draft, in_force, lines = (
            steps.Draft(each, read.head, tariff.as_text(), accept=accepted),
            history.latest_version(each),
            None,
        )
        with open_day(read, opened.operating_day(each), tariff) as builder:
            steps.check_and_compute(draft, builder)
            if not draft.is_blocked:
                published = tables()["charges"].select_kept(history, [in_force])
                lines = builder.query(select_compared_lines(each, published, "select * from charges")).to_arrow_table()
        results.append(DryRunResult(each, in_force.version if in_force else None, lines, tuple(draft.checks)))
    return results
