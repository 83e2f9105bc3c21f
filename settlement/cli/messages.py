"""Messages and progress, which go to stderr."""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING

from settlement.common.notices import with_store
from settlement.store.storage.addresses import as_addressed

if TYPE_CHECKING:
    from settlement.runs.findings import CheckResult

_CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
STORE: ContextVar[str | None] = ContextVar("store", default=None)


def naming_store(text: str) -> str:
    return with_store(text, store) if (store := STORE.get()) else text


def say(message: str = "") -> None:
    print(harmless(as_addressed(naming_store(message))), file=sys.stderr)


def say_findings(subject: str, checks: Sequence["CheckResult"]) -> None:
    from settlement.runs.findings import describe

    for line in describe(subject, checks):
        say(line)


def tell(message: str = "") -> None:
    """Prose that is itself the command's result."""
    print(harmless(as_addressed(message)))


@contextmanager
def progress(total: int, label: str) -> Iterator[Callable[[], None]]:
    """A bar on a terminal, for more than one step. Gives the function that advances it."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    is_shown = total > 1 and sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True), transient=True, disable=not is_shown) as bar:
        task = bar.add_task(label, total=total)
        yield lambda: bar.advance(task)


def near(path: Path) -> Path:
    """The path as seen from the working directory, if it lies within it."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def harmless(text: str) -> str:
    """Users' text must not be able to steer the terminal."""
    return _CONTROL_CHARACTER.sub(lambda found: repr(found[0])[1:-1], text)
