"""What an ingest or a retraction does to the days that are published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from zoneinfo import ZoneInfo

from settlement.common.words import counted, listed, numbered
from settlement.runs.staleness import days_made_stale
from settlement.store.history import History


@dataclass(frozen=True)
class StaleDays:
    """`invoiced` has those of the `days` that were billed, each with the numbers of its last batch."""

    days: Sequence[date] = ()
    invoiced: Sequence[tuple[date, range]] = ()

    @classmethod
    def after(cls, history: History, zone: ZoneInfo) -> "StaleDays":
        """Those that the last event made stale."""
        days = days_made_stale(history, zone)
        batches = {day: batch for day in days for batch in map(history.batch_of, history.versions(day)) if batch}
        return cls(days, [(day, batch.numbers) for day, batch in batches.items() if batch.invoices])

    def sentences(self) -> Iterator[str]:
        if self.days:
            to = f" --to {self.days[-1]}" * (len(self.days) > 1)
            yield (
                f"That makes {counted(len(self.days), 'published day')} stale ({listed(self.days)}). "
                f"To see what a rerun would move: settle run {self.days[0]}{to} --dry-run --changed"
            )
        if self.invoiced:
            billed = [f"{day} by {numbered('invoice', numbers)}" for day, numbers in self.invoiced]
            yield f"Already invoiced: {listed(billed)}. After a rerun, the next invoices bill the difference."
