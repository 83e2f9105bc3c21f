"""The failures that users are expected to meet, each with its exit status and the events recorded before it."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from settlement.common.notices import Action, Notice

PROBLEMS_SHOWN = 20
_MAX_VALUE_LENGTH = 60
_LISTENERS: ContextVar[tuple[list[str], ...]] = ContextVar("listeners", default=())


class SettlementError(Exception):
    """A failure with a message for the user. Any arguments after the message are the actions that clear it."""

    exit_status = 1

    @property
    def actions(self) -> tuple[Action, ...]:
        return tuple(each for each in self.args if isinstance(each, Action))

    def __str__(self) -> str:
        return "\n".join(map(str, self.args))


class UsageError(SettlementError):
    """The request cannot be carried out as given. Nothing was recorded."""

    exit_status = 2


class BlockedError(SettlementError):
    """A gate failed. The message names the checks and their rows."""

    exit_status = 3


class DamagedStoreError(SettlementError):
    """A file of the log is missing, or is not what the log says it is."""

    def __init__(self, path: Path, fault: str) -> None:
        super().__init__(path, fault)

    def __str__(self) -> str:
        path, fault = self.args
        return f"{path} {fault}. Restore it from a backup: `settle restore BACKUP`. `settle verify` lists all damage."


class UnreachableStoreError(SettlementError):
    """A bucket's server gave no usable answer. Trying again may succeed."""


class SetBackError(SettlementError):
    """Something in the store comes from events that its log no longer has."""


def notes_of(error: BaseException) -> list[str]:
    return list(getattr(error, "__notes__", ()))


def problem(
    file: str, cause: str, line: int | None = None, column: str | None = None, value: str | None = None
) -> Notice:
    """One thing that is wrong with an input file, and where."""
    if value is not None:
        cause = f"{value[:_MAX_VALUE_LENGTH] + '...' * (len(value) > _MAX_VALUE_LENGTH)!r} {cause}"
    return Notice("refused", cause, subject=file, line=line, column=column)


class RefusedInputError(UsageError):
    """Input files were refused. `problems` holds the first of `total` found."""

    def __init__(self, problems: Sequence[Notice], total: int | None = None) -> None:
        self.problems = tuple(problems[:PROBLEMS_SHOWN])
        self.total = len(problems) if total is None else total
        super().__init__(self.problems, self.total)

    @classmethod
    def joining(cls, refusals: Collection["RefusedInputError"]) -> "RefusedInputError":
        return cls([found for each in refusals for found in each.problems], sum(each.total for each in refusals))

    def __str__(self) -> str:
        lines = [
            "The input was refused and nothing was stored.",
            *("  " + str(each).replace("\n", "\n    ") for each in self.problems),
        ]
        if self.total > len(self.problems):
            lines.append(f"  ... and {self.total - len(self.problems):,} more")
        return "\n".join(lines)


def refusal(file: str, cause: str, line: int | None = None, column: str | None = None) -> RefusedInputError:
    return RefusedInputError([problem(file, cause, line, column)])


class FaultyRuleError(UsageError):
    """A file of the rules cannot be used."""

    def __init__(self, file: str, fault: object) -> None:
        super().__init__(file, str(fault).strip())

    def __str__(self) -> str:
        file, fault = self.args
        return f"{file} was refused, and nothing was recorded: {fault}"


@contextmanager
def noting_events() -> Iterator[None]:
    """An exception gets a note for each event that was appended within."""
    notes: list[str] = []
    token = _LISTENERS.set((*_LISTENERS.get(), notes))
    try:
        yield
    except BaseException as error:
        for note in notes:
            if note not in notes_of(error):
                error.add_note(note)
        raise
    finally:
        _LISTENERS.reset(token)


def note_event(number: int, summary: str) -> None:
    for notes in _LISTENERS.get():
        notes.append(f"Event {number} was recorded, and stands: {summary}.")
