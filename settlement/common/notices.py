"""The one way to tell a person something: a notice, with the actions that clear it as data."""

import re
import shlex
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from settlement.common.periods import Period

# A command starts a line, or follows a colon or a backtick. Its options end at a backtick, a comment or the line's end.
_COMMAND = re.compile(r"(?:^|(?<=`)|(?<=: ))settle [a-z][^`\n]*?(?= *(?:`|  #| -- |$))", re.MULTILINE)


@dataclass(frozen=True)
class Action:
    """Something that a person can do, and `when` to do it. An option with no values is a flag."""

    when: str
    command: str | None = None
    arguments: tuple[str, ...] = ()
    options: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def line(self) -> str:
        """The command as it is typed."""
        options = []
        for name, values in self.options.items():
            options += [word for value in values for word in (f"--{name}", value)] or [f"--{name}"]
        # An argument that begins with a dash would be taken for an option.
        has_dash = any(each.startswith("-") for each in self.arguments)
        words = [*options, "--", *self.arguments] if has_dash else [*self.arguments, *options]
        return shlex.join(["settle", *str(self.command).split(), *words])

    def __str__(self) -> str:
        return f"{self.when}: {self.line}" if self.command else self.when


def action(when: str, command: str, *arguments: object, **options: object) -> Action:
    """Options are written as keywords, `from_` for --from. True gives a flag, a list repeats, and None is left out."""
    given = {
        name.strip("_").replace("_", "-"): ()
        if value is True
        else tuple(map(str, value if isinstance(value, list) else [value]))
        for name, value in options.items()
        if value is not None and value is not False and value != []
    }
    return Action(when, command, tuple(map(str, arguments)), given)


def days_action(when: str, command: str, first: date, last: date, **options: object) -> Action:
    """An action on a range of days, which may be a single day."""
    return action(when, command, first, to=last if last > first else None, **options)


def parse_action(text: str) -> Action:
    """For the remedies that checks write in SQL, as `When: settle COMMAND ARGUMENT --option VALUE`."""
    when, _, line = text.partition(": settle ")
    try:
        command, *words = shlex.split(line)
    except ValueError:  # It is only a sentence.
        return Action(text)
    arguments: list[str] = []
    options: dict[str, list[str]] = {}
    values = arguments
    for word in words:
        if word.startswith("--"):
            values = options.setdefault(word[2:], [])
        else:
            values.append(word)
    return Action(when, command, tuple(arguments), {name: tuple(each) for name, each in options.items()})


@dataclass(frozen=True)
class Notice:
    """What happened, what it is worth, and what to do about it.

    `subject` is the file that it is about, if any, with the `line` and `column` in it. `page` is the console's page for
    it. An alarm fails a scheduled run. A notice with a `key` can be signed off for its `day`.
    """

    kind: str
    message: str
    actions: tuple[Action, ...] = ()
    page: str | None = None
    amount: Decimal | None = None
    details: tuple[str, ...] = ()
    subject: str | None = None
    line: int | None = None
    column: str | None = None
    day: Period | None = None
    event: int | None = None
    is_alarm: bool = False
    key: str | None = None

    @property
    def headline(self) -> str:
        line, column = f", line {self.line}" * bool(self.line), f", column {self.column}" * (self.column is not None)
        return f"{self.subject}{line}{column}: {self.message}" if self.subject else self.message

    def __str__(self) -> str:
        return "\n".join([self.headline, *self.details, *map(str, self.actions)])


def by_kind(notices: Iterable[Notice]) -> dict[str, list[Notice]]:
    kinds: dict[str, list[Notice]] = {}
    for notice in notices:
        kinds.setdefault(notice.kind, []).append(notice)
    return kinds


def under_headings(notices: Iterable[Notice], most: int) -> Iterator[str]:
    """Lines of text. At `most` so many of a kind are shown, so that they cannot hide the other kinds."""
    for kind, alike in by_kind(notices).items():
        texts = list(dict.fromkeys(map(str, alike)))
        yield f"{kind.capitalize()}:"
        yield from ("  " + text.replace("\n", "\n    ") for text in texts[:most])
        if texts[most:]:
            yield f"  ... and {len(texts) - most:,} more"


def with_store(text: str, store: Path | str) -> str:
    """Adds --store to each command in a text, so that it can be pasted anywhere."""
    option = f" --store {shlex.quote(str(store))}"
    return _COMMAND.sub(lambda found: found[0] if " --store " in found[0] else found[0] + option, text)
