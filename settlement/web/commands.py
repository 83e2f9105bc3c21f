"""A command as a form: its fields follow from its definition, and an action becomes the address of that form."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path

from settlement.common.commands import COMMANDS, Asked, Command, is_number, options_of
from settlement.common.errors import UsageError
from settlement.common.notices import Action
from settlement.rules.rulebook import default_label
from settlement.web.access import ACTIONS

_MODULES = """intake.ingesting intake.refusals intake.estimates runs.settle runs.dry_runs runs.reviews
    oversight.open_items oversight.approving oversight.submissions billing.invoicing billing.disputes accounts.cash
    accounts.decisions accounts.payouts accounts.books shadow.claims"""
REASONS = ("reason", "note")
_FILES = ("PATH", "FILE")
# The form gives these itself, or they would write to the server's own files.
_NOT_OFFERED = {"dry_run", "record", "save", "describe", "changed", "as_of", "parameters", "files"}
_PLACEHOLDERS = {"TEXT", "FILE", "FILES", "NAME", "EVENT", "PARTICIPANT"}
_PAGES = {"accounts": "/accounts", "exposure": "/accounts", "reconcile": "/bill", "status": "/"}
_TITLES = {"ingest": "Upload files", "invoice": "Issue invoices", "pay": "Record a payment", "payout": "Payment run"}
_TITLES |= {"run": "Settle", "match": "Match a payment", "close": "Close a month", "charge": "Manual charge"}


@dataclass(frozen=True)
class Field:
    """`flag` is its option on the command line, or blank for an argument."""

    name: str
    flag: str
    about: str
    kind: str
    repeats: bool
    is_required: bool

    @property
    def label(self) -> str:
        return default_label(self.flag.replace("-", "_") or self.name)


def title_of(command: str) -> str:
    group, _, verb = command.partition(" ")
    return _TITLES.get(command) or default_label(f"{verb} a {group}" if verb else command.replace("-", " "))


@cache
def forms_of(command: str) -> list[Command]:
    for module in _MODULES.split():
        import_module(f"settlement.{module}")
    return sorted((each for each in COMMANDS if each.name == command), key=lambda each: each.chosen_by)


@cache
def fields_of(command: str) -> dict[str, Field]:
    found: dict[str, Field] = {}
    for form in forms_of(command):
        declared = inspect.signature(form.function).parameters
        for name, option in options_of(form).items():
            usage, parameter = option[0].removesuffix("..."), declared.get(name)
            flag, _, value = usage.partition(" ") if usage.startswith("--") else ("", "", usage)
            kind = (
                "file" if value in _FILES else "number" if is_number(option, parameter) else "text" if value else "flag"
            )
            is_required = bool(parameter and parameter.default is parameter.empty and not form.chosen_by)
            about = option[1].replace("Repeatable.", "Separate several with commas.").replace(" Needs --reason.", "")
            found.setdefault(name, Field(name, flag[2:], about, kind, usage != option[0], is_required))
    return found


def offered_fields(command: str) -> list[Field]:
    return [each for name, each in fields_of(command).items() if name not in (*_NOT_OFFERED, *REASONS)]


def as_asked(command: str, values: Mapping[str, str], files: list[Path], store: Path, **more: object) -> Asked:
    given: dict[str, object] = dict.fromkeys(fields_of(command))
    for each in offered_fields(command):
        if each.kind == "file":
            given[each.name] = list(map(str, files)) or None
        elif text := values.get(each.name, "").strip():
            parts = [part.strip() for part in text.split(",")] if each.repeats else [text]
            if each.kind == "number" and not all(part.isdecimal() and len(part) < 10 for part in parts):
                raise UsageError(f"{each.label} must be a whole number, not {text!r}.")
            typed = [True if each.kind == "flag" else int(part) if each.kind == "number" else part for part in parts]
            given[each.name] = typed if each.repeats else typed[0]
    return Asked(**given | more, format="table", store=store)


def address_of(wanted: Action) -> tuple[str, str, dict[str, str]] | None:
    """The right that it takes, its path and its query. Returns None for an action that only a shell can do."""
    command, arguments = str(wanted.command), list(wanted.arguments)
    if arguments and f"{command} {arguments[0]}" in ACTIONS:
        command += f" {arguments.pop(0)}"
    options = {name: ", ".join(values) or "1" for name, values in wanted.options.items()}
    if command in _PAGES:
        return "view", _PAGES[command], {name: options[name] for name in ("on", "from", "to") if name in options}
    if command not in ACTIONS or "sent" in options:
        return None
    fields = offered_fields(command)
    values = dict(zip((each.name for each in fields if not each.flag), arguments, strict=False))
    values |= {each.name: options[each.flag] for each in fields if each.flag in options}
    return command, f"/act/{command.replace(' ', '/')}", {k: v for k, v in values.items() if v not in _PLACEHOLDERS}
