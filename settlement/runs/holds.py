"""The refused files that still hold days."""

from dataclasses import dataclass
from datetime import date

from settlement.log.history import History


@dataclass(frozen=True)
class RefusedFile:
    """A file that is neither mended nor dismissed. `days` are those that it still holds."""

    event: int
    name: str
    days: tuple[date, ...]
    problems: tuple[str, ...]
    is_standing_data: bool = False

    def __str__(self) -> str:
        days = ", ".join(map(str, self.days)) if len(self.days) <= 4 else f"{len(self.days)} days from {self.days[0]}"
        if self.is_standing_data:
            days += f"{' and ' * bool(days)}every day not yet published"
        return f"{self.name} was refused in event {self.event}, and holds {days or 'no day'}: {self.problems[0]}"


def open_refusals(history: History) -> list[RefusedFile]:
    return [
        RefusedFile(each.number, each.name, tuple(sorted(held)), each.problems, each.is_standing_data)
        for each, held in history.open_refusals
    ]
