"""Defines a command once: a public function, the options that stand for its arguments, and how its result is shown.

An option is `(usage, help)`, as in `("--on DAY", "The date.")`. A usage with no dashes is an argument, one with no
value is a flag, and one that ends in `...` repeats. A third item, if any, turns its value into arguments.
"""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ParamSpec, TypeAlias, TypeVar

from settlement.common.errors import UsageError, noting_events
from settlement.common.notices import Notice

if TYPE_CHECKING:
    import pyarrow as pa

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Function = TypeVar("Function", bound=Callable[..., Any])
Option = tuple[str, str] | tuple[str, str, Callable[[Any], dict[str, Any]]]

# The options that an argument of this name has, unless its command says otherwise.
USUAL_OPTIONS: dict[str, Option] = {
    "day": ("DAY", "An operating day, as 2013-06-12."),
    "to": ("--to DAY", "The last day of a range."),
    "from_day": ("--from DAY", "The period's first day."),
    "to_day": ("--to DAY", "The period's last day."),
    "on": ("--on DAY", "The date. Default: today."),
    "version": ("--version N", "Default: the latest version."),
    "participant": ("--participant P", "Only this participant."),
    "reason": ("--reason TEXT", "Why, for the record."),
    "note": ("--note TEXT", "Why, for the record."),
    "dry_run": ("--dry-run", "Show the result, and record nothing."),
    "encoding": ("--encoding NAME", "Of text that is not UTF-8 or UTF-16, such as cp1251."),
    "date_order": ("--date-order ORDER", "Of slashed dates: month_first (the default) or day_first."),
    "ignore": ("--ignore COLUMN...", "A column that says nothing of the values."),
    "decimal_mark": ("--decimal-mark MARK", "A point or a comma, where the numbers do not show which."),
}
DAY_OR_MONTH: Option = ("DAY", "An operating day, as 2013-06-12, or a month, as 2014-07.")


class Exit(IntEnum):
    """Ends the output, with this exit status."""

    BLOCKED = 3
    DIFFERENT = 4


class Prose(str):
    """Text that is itself the result, so it goes to stdout. Other text is a message, and goes to stderr."""


@dataclass(frozen=True)
class Progress:
    """One more of `total` steps is done."""

    label: str
    total: int


@dataclass(frozen=True)
class Listing:
    """As a table, it is left out if it has no rows and `is_optional`, and one row that `is_wide` runs down the page."""

    columns: Sequence[str]
    rows: Iterable[Sequence[object]]
    is_optional: bool = False
    is_wide: bool = False

    @classmethod
    def of(cls, results: Iterable[object], columns: str, *, is_optional: bool = False) -> "Listing":
        """`columns` are fields of the results, separated by spaces."""
        names = columns.split()
        return cls(names, [[getattr(each, name) for name in names] for each in results], is_optional)


class Asked(SimpleNamespace):
    """What the command line gave, by argument. One that was not given is None."""

    @property
    def is_table(self) -> bool:
        return bool(self.format == "table")


Message: TypeAlias = str | Notice | Path | Progress | Exit
# What a function that shows a result yields. A command takes --format if that is `Results`.
Messages: TypeAlias = Iterator[Message]
Results: TypeAlias = "Iterator[Message | Listing | pa.Table]"


@dataclass
class Command:
    """`shown_by` has the function that shows the result, under None, and one for each argument that is a callback."""

    name: str
    function: Callable[..., Any]
    example: str
    options: Mapping[str, Option]
    chosen_by: tuple[str, ...] = ()
    shown_by: dict[str | None, Callable[[Any, Asked], Iterable[object]]] = field(default_factory=dict)


COMMANDS: list[Command] = []


def options_of(command: Command) -> dict[str, Option]:
    names = inspect.signature(command.function).parameters
    known = USUAL_OPTIONS | dict(command.options)
    return {name: known[name] for name in (*names, *command.options) if name in known}


def is_number(option: Option, declared: inspect.Parameter | None) -> bool:
    return bool(declared and len(option) == 2 and declared.annotation in (int, int | None, Iterable[int]))


def call(forms: Sequence[Command], asked: Asked, meanwhile: Callable[[Iterable[object]], object]) -> Iterable[object]:
    """Calls the form of a command that the options choose, and returns its output. `meanwhile` gets that of its steps.

    The first form is the one that no option has to choose.
    """
    flags = {name: option[0].split()[0] for form in forms for name, option in options_of(form).items()}
    given = {name: value for name, value in vars(asked).items() if name in flags and value is not None}
    form, flag = next(
        ((each, x) for each in forms for x in each.chosen_by if x in map(flags.get, given)), (forms[0], None)
    )
    options, declared = options_of(form), inspect.signature(form.function).parameters
    for name in given.keys() - options.keys():
        owner = next(each for each in forms if name in options_of(each))
        raise UsageError(f"{flags[name]} " + (f"does not go with {flag}." if flag else f"needs {owner.chosen_by[0]}."))
    arguments: dict[str, Any] = {"store": asked.store} if "store" in declared else {}
    for name in given.keys() & declared.keys():
        option = options[name]
        arguments |= option[2](given[name]) if len(option) == 3 else {name: given[name]}
    for name in options.keys() & declared.keys() - arguments.keys():
        if declared[name].default is inspect.Parameter.empty:
            raise UsageError(f"{flag or form.name} needs {flags[name]}.")
    for callback, show in form.shown_by.items():
        if callback:
            arguments[callback] = lambda value, show=show: meanwhile(show(value, asked))
    return form.shown_by.get(None, _show_paths)(form.function(**arguments), asked)


def _show_paths(result: Path | list[Path] | None, _: Asked) -> list[Path]:
    return [result] if isinstance(result, Path) else result or []


def command(
    name: str, example: str, /, **options: Option
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """The first line of the function's docstring is the help. `example` is what follows the name on a command line.

    A `name` such as `run --dry-run` defines the function that is called instead when that option is given. An option
    that is no argument of the function only affects how the result is shown.
    """

    def define(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        words, *flags = name.split(" --")
        noted = noting_events()(function)
        COMMANDS.append(Command(words, noted, example, options, tuple(f"--{each}" for each in flags)))
        return noted

    return define


def shows(*functions: Callable[..., object], callback: str | None = None) -> Callable[[Function], Function]:
    """Marks the function that shows these commands' results. Without one, a result is a path or a list of them."""

    def define(show: Function) -> Function:
        for each in COMMANDS:
            if each.function in functions:
                each.shown_by[callback] = show
        return show

    return define
