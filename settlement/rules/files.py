"""The rule files: the built-in sql/ and expectations/, overridden by those in a store's rules/."""

import hashlib
import json
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cache, cached_property
from pathlib import Path, PurePosixPath
from typing import Any

from pydantic import TypeAdapter, ValidationError

from settlement.common.errors import FaultyRuleError, UsageError
from settlement.common.resources import BUILT_IN_RULES
from settlement.rules.feeds import Feed, parse_feed
from settlement.rules.fields import Field, parse_fields
from settlement.rules.parameters import Parameter, market_of, parse_parameters
from settlement.rules.tables import Table, parse_tables
from settlement.rules.terms import Terms

# How a market reads a feed. The other keys of its entry say what the feed is.
READING_KEYS = ("looks_back", "anchor", "on")
# The subfolder, in any folder of rules, of those that settle a month.
MONTHLY = "monthly"
GATES = ("inputs", "results", "invoices")

_NAME = "[a-z][a-z0-9_]*"
_NOT_MARKETS = "accounts|billing|checks|explanations|macros|operations|ranges|reports|shadow|warehouse"
_RULES_FOLDER = f"(participant|(participant/)?(?!(?:{_NOT_MARKETS})/){_NAME}(/[0-9]{{4}})?)"
_ALLOWED_IN_A_STORE = re.compile(
    rf"""expectations/({"|".join(GATES)})\.json
    | scenarios/[\w-]+\.toml
    | sql/(fields|tables|parameters|explanations/{_NAME})\.toml
    | sql/(macros|checks/({"|".join(GATES)})|operations/(curtailment|screening|offer_cap))/{_NAME}\.sql
    | sql/{_RULES_FOLDER}(/{MONTHLY})?/((market|feeds|tables|sources)\.toml | charges/{_NAME}\.(sql|toml)
        | checks/(inputs|results|evidence|findings)/{_NAME}\.sql
        | ((?!checks/|charges/|warehouse/|reports/){_NAME}/)?{_NAME}\.sql)""",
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
        return RuleFiles.of_folder(root / "rules")

    @staticmethod
    def of_folder(rules: Path) -> "RuleFiles":
        own = tuple(_read(rules, ".", is_own=True))
        for file in own:
            if not _ALLOWED_IN_A_STORE.fullmatch(str(file.path)):
                raise FaultyRuleError(
                    file.label, "no rule is read from this name or folder. See docs/formats/rule-files.md."
                )
        files = _interned(RuleFiles(own))
        for file in own:
            folder = re.match(rf"sql/(?!(?:{_NOT_MARKETS}|participant)/)(\w+)/", str(file.path))
            if folder and folder[1] not in files.folders:
                cause = f"no rule is read from this name or folder: the rulebook names only {', '.join(files.markets)}"
                raise FaultyRuleError(file.label, f"{cause}. See docs/formats/rule-files.md.")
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

    def models_in(self, *folders: str) -> dict[str, str]:
        return {name: file.sql for name, file in self.within(*folders).items()}

    def subfolders(self, folder: str) -> list[str]:
        return sorted(
            path.removeprefix("sql/") for path in self._by_folder if path.rpartition("/")[0] == f"sql/{folder}"
        )

    def declarations(self, name: str, folders: Iterable[str]) -> list[RuleFile]:
        """The files of this name in sql/ and in these folders of it: the built-in ones, and then the store's."""
        paths = [f"sql/{name}", *(f"sql/{folder}/{name}" for folder in folders)]
        return sorted((file for path in paths for file in self.layers(path)), key=lambda file: file.is_own)

    @cached_property
    def markets(self) -> list[str]:
        """Those that the parameter `rulebook` names. A store that names its own has no others."""
        file = [each for each in self.layers("sql/parameters.toml") if "rulebook" in each.declared][-1]
        with file.blamed():
            entry = file.declared["rulebook"]
            names = sorted({market_of(each) for each in (*entry["values"].values(), *entry.get("choices", ()))})
            for name in names:
                if f"sql/{name}/market.toml" not in self.by_path:
                    raise ValueError(f"its rulebook names the market {name}, but there is no sql/{name}/market.toml")
        return names

    @cached_property
    def terms(self) -> Terms:
        """A store's markets follow one another, so they must agree on these."""
        first, *others = (self._terms_of(market) for market in self.markets)
        if any(each != first for each in others):
            file = self.by_path[f"sql/{self.markets[0]}/market.toml"]
            raise FaultyRuleError(file.label, f"{' and '.join(self.markets)} must declare the same terms")
        return first

    def _terms_of(self, market: str) -> Terms:
        declared: dict[str, Any] = {}
        for file in self._market_files(market):
            with file.blamed():
                declared |= {key: value for key, value in file.declared.items() if key != "settings"}
                terms = Terms.model_validate(declared)
        return terms

    def _market_files(self, market: str) -> list[RuleFile]:
        includes = [
            name for file in self.layers(f"sql/{market}/market.toml") for name in file.declared.get("includes", ())
        ]
        return self.declarations("market.toml", ("core", *includes, market))

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The market's defaults for a store's settlement.toml."""
        files = self._market_files(self.markets[0])
        return {key: value for file in files for key, value in file.declared.get("settings", {}).items()}

    def folders_of(self, editions: Iterable[str], scope: str) -> tuple[str, ...]:
        """The folders of rules to read, in order. Later ones override earlier ones."""
        return "core", *self.terms.includes, *editions, scope, *(f"{scope}/{edition}" for edition in editions)

    @cached_property
    def daily_folders(self) -> tuple[str, ...]:
        return self.folders_of([each for market in self.markets for each in self.editions(market)], "participant")

    @cached_property
    def folders(self) -> tuple[str, ...]:
        """Those of every market, rulebook, scope and period."""
        return *self.daily_folders, *monthly(self.daily_folders)

    @cached_property
    def fields(self) -> dict[str, Field]:
        """The registry, and any field that a feed's column declares for itself."""
        registry: dict[str, dict[str, Any]] = {"kinds": {}, "fields": {}}
        for file in (*self.layers("sql/fields.toml"), *self.declarations("feeds.toml", self.folders)):
            with file.blamed():
                if file.path.name == "fields.toml":
                    registry = {name: entries | file.declared.get(name, {}) for name, entries in registry.items()}
                else:
                    columns = (each for feed in file.declared.values() for each in feed.get("columns", {}).items())
                    for name, column in (each for each in columns if "kind" in each[1]):
                        kind, _ = registry["fields"].setdefault(name, (column["kind"], column["about"]))
                        if kind != column["kind"]:
                            raise ValueError(f"{name} is already a field, of the kind {kind}")
                found = parse_fields(registry, self.terms.currency_symbol)
        return found

    def tables_in(self, folders: Iterable[str]) -> dict[str, Table]:
        found: dict[str, Table] = {}
        for file in self.declarations("tables.toml", folders):
            with file.blamed():
                found |= parse_tables(file.declared, self.fields)
        return found

    @cached_property
    def tables(self) -> dict[str, Table]:
        return self.tables_in(self.daily_folders)

    @cached_property
    def feeds(self) -> dict[str, Feed]:
        """Every feed that can be ingested."""
        return self.feeds_in(self.folders) | self.side_feeds

    @cached_property
    def daily_feeds(self) -> dict[str, Feed]:
        """Without the feeds and columns that only a month reads, so that a change in those makes no day stale."""
        return self.feeds_in(self.daily_folders)

    @cached_property
    def monthly_reads(self) -> list[list[str]]:
        """For each folder that has monthly charges, the feeds that it declares."""
        folders = [each for each in monthly(self.daily_folders) if self.within(f"{each}/charges")]
        return [[name for file in self.layers(f"sql/{each}/feeds.toml") for name in file.declared] for each in folders]

    @cached_property
    def side_feeds(self) -> dict[str, Feed]:
        """Those that no operating day reads."""
        return self.feeds_in(["accounts", "shadow"])

    @cached_property
    def account_feeds(self) -> dict[str, Feed]:
        return self.feeds_in(["accounts"])

    @cached_property
    def inputs(self) -> dict[str, Feed]:
        """The feeds, and the tables that only an operation such as `curtail` reads."""
        return self.feeds | self.feeds_in(f"operations/{each}" for each in self.operations)

    @cached_property
    def operations(self) -> list[str]:
        return [each.partition("/")[2] for each in self.subfolders("operations") if "common" in self.terms.includes]

    def feeds_in(self, folders: Iterable[str]) -> dict[str, Feed]:
        """A later entry of the same name adds to the earlier one, or replaces its keys and columns."""
        minutes = {"interval_end": self.terms.interval_minutes, "hour_end": self.terms.line_minutes}
        entries: dict[str, dict[str, Any]] = {}
        found: dict[str, Feed] = {}
        for file in self.declarations("feeds.toml", folders):
            with file.blamed():
                for name, entry in file.declared.items():
                    earlier = entries.get(name, {"scope": "participant" if "participant" in file.path.parts else None})
                    was, columns = earlier.get("columns", {}), entry.get("columns", {})
                    merged = {"columns": columns if columns.keys() >= was.keys() else was | columns}
                    entries[name] = {k: v for k, v in (earlier | entry | merged).items() if k not in READING_KEYS}
                    found[name] = feed = parse_feed(name, entries[name], self.fields, minutes)
                    if feed.parent and found[feed.parent].key != feed.key:
                        raise ValueError(f"{name} must have the key of its parent, {feed.parent}")
        return found

    def feed_named(self, name: str) -> Feed:
        if name not in self.feeds:
            raise UsageError(f"There is no feed named {name!r}. The feeds are {', '.join(self.feeds)}.")
        return self.feeds[name]

    def editions(self, market: str, rulebook: str | None = None) -> tuple[str, ...]:
        """A market's rule folders: its base folder, then those named for a year, up to `rulebook` if it is given."""
        found = {path.split("/")[2] for path in self._by_folder if re.match(rf"sql/{market}/[0-9]{{4}}(/|$)", path)}
        last = rulebook.partition("-")[2] if rulebook else "9999"
        return (market, *(f"{market}/{year}" for year in sorted(found) if year <= last))

    @cached_property
    def charge_types(self) -> frozenset[str]:
        return frozenset(self.within(*(f"{folder}/charges" for folder in self.folders)))

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        found: dict[str, Parameter] = {}
        for file in self.layers("sql/parameters.toml"):
            with file.blamed():
                own = parse_parameters(file.declared)
                if file.is_own:
                    for name, parameter in own.items():
                        TypeAdapter(Parameter).validate_python(vars(parameter))
                        if ("." not in name and name != "rulebook") or parameter.market not in (None, *self.markets):
                            raise ValueError(f"{name} needs a name such as fee.rate, and a market that exists or none")
                elif "common" not in self.terms.includes:  # The others are SPP's.
                    own = {name: own[name] for name in ("rulebook", "scope")}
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


def monthly(folders: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{each}/{MONTHLY}" for each in folders)


def _fault_of(found: Mapping[str, Any]) -> str:
    is_unknown = found["type"] in ("extra_forbidden", "unexpected_keyword_argument")
    cause = "there is no such key" if is_unknown else found["msg"].removeprefix("Value error, ")
    return f"{'.'.join(map(str, found['loc']))}: {cause}" if found["loc"] else cause


@cache
def _interned(files: RuleFiles) -> RuleFiles:
    """The one instance for these files, so that what it has parsed is parsed once."""
    return files


BUILT_IN = _interned(RuleFiles())


@cache
def _built_in() -> tuple[RuleFile, ...]:
    return (*_read(BUILT_IN_RULES, "sql"), *_read(BUILT_IN_RULES, "expectations"))


def _read(root: Path, folder: str, *, is_own: bool = False) -> Iterator[RuleFile]:
    """Reads the rule files, skipping hidden files, editor backups and Markdown. An unreadable folder raises."""

    def fail(error: OSError) -> None:
        raise error

    try:
        (root / folder).lstat()
    except (FileNotFoundError, NotADirectoryError):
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
