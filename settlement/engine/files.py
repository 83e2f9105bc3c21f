"""The rule files: the built-in sql/ and expectations/, overridden by those in a store's rules/."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import TypeAdapter, ValidationError

from settlement.errors import FaultyRuleError, UsageError
from settlement.log import disk
from settlement.resources import BUILT_IN_RULES
from settlement.tariff.parameters import Parameter, parse_parameters

GATES = ("inputs", "results", "invoices")

_NAME = "[a-z][a-z0-9_]*"
_RULES_FOLDER = "(common|participant|(participant/)?(eis|marketplace)(/[0-9]{4})?)"
_ALLOWED_IN_A_STORE = re.compile(
    rf"""expectations/({"|".join(GATES)})\.json
    | sql/(fields|tables|parameters|explanations/{_NAME})\.toml
    | sql/(macros|checks/({"|".join(GATES)})|operations/(curtailment|screening|offer_cap))/{_NAME}\.sql
    | sql/{_RULES_FOLDER}/(market\.toml | charges/{_NAME}\.(sql|toml) | checks/(inputs|results)/{_NAME}\.sql
        | ((?!checks/|charges/){_NAME}/)?{_NAME}\.sql)""",
    re.VERBOSE,
)


@dataclass(frozen=True)
class RuleFile:
    """One rule file. `path` is relative, such as sql/eis/market.toml; `label` names the file in messages."""

    path: PurePosixPath
    text: str
    label: str
    is_own: bool = False

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Re-raises errors from a faulty declaration as a FaultyRuleError that names this file."""
        try:
            yield
        except FaultyRuleError:
            raise
        except ValidationError as error:
            raise FaultyRuleError(self.label, "; ".join(map(_fault_of, error.errors()))) from None
        except KeyError as error:
            raise FaultyRuleError(self.label, f"{error} is missing or unknown") from None
        except (ValueError, TypeError, AttributeError, UsageError) as error:
            raise FaultyRuleError(self.label, error) from None

    @cached_property
    def declared(self) -> dict[str, Any]:
        with self.blamed():
            return dict(
                json.loads(self.text) if self.path.suffix == ".json" else tomllib.loads(self.text, parse_float=Decimal)
            )

    @property
    def sql(self) -> str:
        """The text without a trailing semicolon, so that it can be used as a subquery."""
        return self.text.rstrip().removesuffix(";") + "\n"


@dataclass(frozen=True)
class RuleFiles:
    """The built-in rule files plus a store's `own`. Instances with equal `own` files share cached results."""

    own: tuple[RuleFile, ...] = field(default=())

    @staticmethod
    def of_store(root: Path) -> "RuleFiles":
        own = tuple(_read(root / "rules", ".", is_own=True))
        for file in own:
            if not _ALLOWED_IN_A_STORE.fullmatch(str(file.path)):
                raise FaultyRuleError(file.label, "no rule is read from this name or folder. See docs/extending.md.")
        files = _first_like(RuleFiles(own))
        for file in own:
            if found := re.search(r"(\w+)/([0-9]{4})/", str(file.path)):
                rulebooks = files.parameters["rulebook"].values.values()
                if "-".join(found.groups()) not in rulebooks:
                    cause = f"its folder must have the year of a rulebook: {', '.join(map(str, rulebooks))}"
                    raise FaultyRuleError(file.label, f"{cause}. To date a charge type, give it `from`.")
        return files

    @cached_property
    def by_path(self) -> dict[str, RuleFile]:
        return {str(file.path): file for file in (*_built_in(), *self.own)}

    @cached_property
    def sha256(self) -> str:
        texts = (text for file in (*_built_in(), *self.own) for text in (str(file.path), file.text))
        return hashlib.sha256("\0".join(texts).encode()).hexdigest()

    def layers(self, path: str) -> list[RuleFile]:
        """The built-in file at this path and then the store's, whichever exist."""
        return [file for file in (*_built_in(), *self.own) if str(file.path) == path]

    def within(self, *folders: str, suffix: str = ".sql") -> dict[str, RuleFile]:
        """The files in these folders, by name without suffix. If a name repeats, the last folder's file wins."""
        found: dict[str, RuleFile] = {}
        for file in (file for folder in folders for file in self._by_folder.get(f"sql/{folder}", ())):
            if file.path.suffix == suffix:
                hidden = found.get(file.path.stem)
                if hidden and hidden.is_own and not file.is_own and len(self.layers(str(hidden.path))) == 1:
                    raise FaultyRuleError(
                        hidden.label, f"{file.label} would hide it; to replace that, give it that path"
                    )
                found[file.path.stem] = file
        return found

    def subfolders(self, folder: str) -> list[str]:
        return sorted(
            path.removeprefix("sql/") for path in self._by_folder if path.rpartition("/")[0] == f"sql/{folder}"
        )

    def merged(self, path: str) -> dict[str, dict[str, Any]]:
        """Reads a TOML file, merging the store's entries into each section of the built-in one."""
        sections: dict[str, dict[str, Any]] = {}
        for file in self.layers(path):
            with file.blamed():
                for name, entries in file.declared.items():
                    sections[name] = sections.get(name, {}) | entries
        return sections

    @cached_property
    def markets(self) -> list[str]:
        declaring = (file.path.parts[1] for file in _built_in() if file.path.name == "market.toml")
        return sorted(set(declaring) - {"participant"})

    def editions(self, market: str, rulebook: str | None = None) -> tuple[str, ...]:
        """A market's rule folders: its base folder, then those named for a year, up to `rulebook` if it is given."""
        found = {path.split("/")[2] for path in self._by_folder if re.match(rf"sql/{market}/[0-9]{{4}}(/|$)", path)}
        last = rulebook.partition("-")[2] if rulebook else "9999"
        return (market, *(f"{market}/{year}" for year in sorted(found) if year <= last))

    @cached_property
    def charge_types(self) -> frozenset[str]:
        return frozenset(file.path.stem for file in self.by_path.values() if file.path.parent.name == "charges")

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for file in self.layers("sql/parameters.toml"):
            with file.blamed():
                own = parse_parameters(file.declared)
                for name, parameter in own.items() if file.is_own else ():
                    TypeAdapter(Parameter).validate_python(vars(parameter))
                    if "." not in name or parameter.market not in (None, *self.markets):
                        raise ValueError(f"{name} needs a name such as fee.rate, and a market that exists or none")
                found |= own
        return found

    @cached_property
    def macros(self) -> str:
        """The SQL of all macros. Built-in files come first, in name order; each may use only those before it."""
        built_in = {file.path for file in _built_in()}
        files = sorted(self.within("macros").values(), key=lambda file: (file.path not in built_in, file.path))
        return "\n".join(f"{file.sql};" for file in files)

    @cached_property
    def _by_folder(self) -> dict[str, list[RuleFile]]:
        folders: dict[str, list[RuleFile]] = {}
        for _, file in sorted(self.by_path.items()):
            folders.setdefault(str(file.path.parent), []).append(file)
        return folders


def _fault_of(found: Mapping[str, Any]) -> str:
    cause = "there is no such key" if found["type"] == "extra_forbidden" else found["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, found['loc']))}: {cause}" if found["loc"] else cause


@cache
def _first_like(files: RuleFiles) -> RuleFiles:
    return files


BUILT_IN = _first_like(RuleFiles())


@cache
def _built_in() -> tuple[RuleFile, ...]:
    return (*_read(BUILT_IN_RULES, "sql"), *_read(BUILT_IN_RULES, "expectations"))


def _read(root: Path, folder: str, *, is_own: bool = False) -> Iterator[RuleFile]:
    """Reads the rule files, skipping hidden files, editor backups and Markdown. An unreadable folder raises."""

    def fail(error: OSError) -> None:
        raise error

    if not disk.exists(root / folder) and not (root / folder).is_symlink():
        return
    for parent, folders, names in os.walk(root / folder, onerror=fail, followlinks=True):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (Path(parent, name) for name in sorted(names)):
            if not path.name.startswith(".") and not path.name.endswith(("~", ".md")):
                inside = PurePosixPath(path.relative_to(root).as_posix())
                label = str(path if is_own else inside)
                try:
                    yield RuleFile(inside, path.read_text(encoding="utf-8-sig"), label, is_own)
                except UnicodeDecodeError:
                    raise FaultyRuleError(label, "it is not UTF-8 text") from None
