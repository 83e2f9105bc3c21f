"""A store: the one folder that holds a market's settings, its log, and everything derived from the log."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

from settlement.common import disk
from settlement.common.errors import FaultyRuleError, UsageError
from settlement.readers.options import ReadingOptions
from settlement.rules.assembly import assemble
from settlement.rules.calendar import OperatingDay
from settlement.rules.files import RuleFiles
from settlement.rules.parameters import Overrides, Tariff, entries_of, parse_overrides, tariff_on
from settlement.rules.rulebook import Rulebook
from settlement.store.bucket_log import open_log
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.log import Kind
from settlement.store.lost_events import CACHE_FOLDER, WAREHOUSE_FILE, require_whole_log
from settlement.store.pending import PendingFiles
from settlement.store.settings import (
    SETTINGS_FILE,
    Settings,
    StorePath,
    checked_settings,
    first_settings_file,
    locate_store,
    read_settings,
)
from settlement.store.storage.local_copy import bucket_of, pull_file, pull_folder, push_folder

RULES = "rules"


def current_root(given: StorePath) -> Path:
    """The store's folder, with its settings and rules as they are now. A bucket's are fetched."""
    root = locate_store(given)
    if bucket := bucket_of(root):
        disk.make_folder(root)
        pull_file(bucket, root, SETTINGS_FILE)
        pull_folder(bucket, root, RULES)
    return root


def share_settings(root: Path) -> None:
    """Sends a bucket the settings and rules that have just been written to its cache."""
    if bucket := bucket_of(root):
        push_folder(bucket, root, RULES)
        if disk.exists(root / SETTINGS_FILE):
            bucket.put({SETTINGS_FILE: (root / SETTINGS_FILE).read_bytes()})


class Store:
    """`settings` are given only for a store that is about to be created. With a `bucket`, `root` is its cache."""

    def __init__(self, root: Path, settings: Settings | None = None) -> None:
        self.root = root
        self.log, self.bucket = open_log(root), bucket_of(root)
        self.settings_path = root / SETTINGS_FILE
        self.warehouse_path = root / WAREHOUSE_FILE
        self.lock_path = root / ".lock"
        # The console and dry runs leave the store's own cache as it is.
        self.writable_cache: Path | None = root / CACHE_FOLDER
        self.settings = settings or read_settings(self.settings_path)

    @classmethod
    def open(cls, given: StorePath, *, or_new: bool = False) -> "Store":
        """With `or_new`, a missing store is a default one that exists once `create` is called."""
        root = current_root(given)
        # A store gets its settings before its first event, so they are looked for again once the log has been.
        has_log = not disk.exists(root / SETTINGS_FILE) and open_log(root).last_record() > 0
        if disk.exists((current_root(root) if has_log else root) / SETTINGS_FILE):
            return cls(root)
        if has_log:
            raise UsageError(f"{root} has a log but no {SETTINGS_FILE}. Restore that file, or run `settle init`.")
        if not or_new:
            raise UsageError(
                f"There is no store at {root}. Name one with --store or $SETTLEMENT_STORE, "
                "or make one with `settle ingest FILES`."
            )
        return cls(root, checked_settings({}, "The new store", root))

    def create(self) -> bool:
        """Writes the settings file, unless there is one; then those settings are taken."""
        created = False
        if not disk.exists(self.settings_path):
            if self.bucket:
                self.bucket.require_conditional_puts()
            text = first_settings_file(self.settings, self.rules)
            created = self.log.storage.put_if_absent(SETTINGS_FILE, text.encode())
        self.reload_settings()
        return created

    def reload_settings(self) -> None:
        """The rules are read again too, when they are next needed."""
        self.settings = read_settings(current_root(self.root) / SETTINGS_FILE)
        for name in ("rules", "overrides"):
            self.__dict__.pop(name, None)

    @cached_property
    def rules(self) -> RuleFiles:
        return RuleFiles.of_store(self.root)

    @cached_property
    def overrides(self) -> Overrides:
        """They are checked only here, so that a bad one stops no command that only reads what is published."""
        try:
            if "scope" in self.settings.tariff:
                raise UsageError("scope is the store's own setting, not a parameter to override")
            return parse_overrides(self.settings.tariff | {"scope": self.settings.scope}, self.rules.parameters)
        except FaultyRuleError:
            raise
        except UsageError as error:
            raise UsageError(f"{self.settings_path} was refused.\n  tariff: {error}") from None

    @property
    def own_parameters(self) -> dict[str, dict[str, str]]:
        """The values that its parameters.toml and its settings give, by first day, and under `reason` why."""
        found: dict[str, dict[str, str]] = {}
        for file in (each for each in self.rules.layers("sql/parameters.toml") if each.is_own):
            for name, entry in file.declared.items():
                values = {str(day): text for day, text in self.rules.parameters[name].values.items()}
                found[name] = values | _reason_in(entry)
        overrides = self.overrides
        for name, entry in entries_of(self.settings.tariff, self.rules.parameters):
            values = {str(day): str(value).lower() for day, value in overrides[name].items()}
            found[name] = found.get(name, {}) | values | _reason_in(entry)
        return found

    def tariff_on(self, day: date, what_if: Overrides | None = None) -> Tariff:
        return tariff_on(day, {**self.overrides, **(what_if or {})}, self.rules.parameters)

    def rulebook_on(self, day: date, tariff: Tariff | None = None) -> Rulebook:
        """The rules by which a run would settle the day now."""
        return assemble(self.rules, tariff or self.tariff_on(day), day).rulebook

    def reading_options(self, ignore: Iterable[str] = (), /, **stated: str | None) -> ReadingOptions:
        return self.settings.reading_options(self.rules, ignore, **stated)

    def history(self) -> History:
        history = self.log.read()
        first = history.first_ingest
        if first and first.timezone != self.settings.timezone:
            raise UsageError(
                f"{self.settings_path} gives the time zone {self.settings.timezone}, but the log's days were "
                f"filed in {first.timezone}. Set it back, or ingest into a new store."
            )
        if first and first.scope != self.settings.scope:
            raise UsageError(
                f"{self.settings_path} gives the scope {self.settings.scope}, but the log was begun with the "
                f"scope {first.scope}. Set it back, or ingest into a new store."
            )
        return history

    @property
    def caches(self) -> set[Path]:
        return {self.root / CACHE_FOLDER, *filter(None, [self.writable_cache])}

    def require_whole_log(self) -> None:
        require_whole_log(self.root, self.log)

    @property
    def may_only_read(self) -> bool:
        return not os.access(self.root, os.W_OK)

    def reports_folder(self, run: Run) -> Path:
        return self.root / "reports" / str(run.operating_day) / f"v{run.version}"

    @cached_property
    def _line(self) -> timedelta:
        """It cannot change once the log has an event, so it is taken from there, whatever has become of the rules."""
        history = self.log.read()
        return (history.terms if history.head else self.rules.terms).line

    def operating_day(self, day: date) -> OperatingDay:
        return OperatingDay(day, self.settings.zone, self._line)

    def append(self, decide: Callable[[History], Kind | None]) -> Kind | None:
        """Appends an event that has no files."""
        with self.pending_files() as pending:
            return self.log.append(decide, pending)

    @contextmanager
    def pending_files(self) -> Iterator[PendingFiles]:
        self.require_whole_log()
        # Beside the store if there is none yet, so that refused input leaves no store behind.
        nearest = next(folder for folder in (self.root, *self.root.parents) if folder.exists())
        if not nearest.is_dir():
            raise UsageError(f"{nearest} is a file, so it cannot hold a store.")
        with disk.scratch_folder(nearest) as scratch:
            yield PendingFiles(scratch)


def _reason_in(entry: object) -> dict[str, str]:
    return {"reason": str(entry["reason"])} if isinstance(entry, dict) and entry.get("reason") else {}
