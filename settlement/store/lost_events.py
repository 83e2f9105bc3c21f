"""What in a store shows that its log was once longer. Such a log would use its numbers again, so it is refused."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import duckdb

from settlement.common import disk
from settlement.common.errors import SetBackError
from settlement.common.instances import attached
from settlement.common.notices import Notice, action
from settlement.store.audit import damage, kept_spreadsheets
from settlement.store.events import Document
from settlement.store.history import History
from settlement.store.log import Log

WAREHOUSE_FILE, CACHE_FOLDER = "warehouse.duckdb", ".cache"
_REMEDIES = (
    action("To bring the events back", "restore", "BACKUP"),
    action("If no backup has them", "declare-loss", reason="TEXT"),
)
# An empty file for each invoice that is about to enter the log. Without it, what a crash left would look like a loss.
_UNISSUED = ".unissued"
_FIRST_INVOICE_ROW = re.compile(rb"(?:\xef\xbb\xbf)?invoice_number,participant,invoice_date,.*\n([0-9]+),")
_TRACES_NAMED = 3


class Traces:
    """The files that events leave outside the log. They are listed before it is read, as each follows its event.

    After `of_lost_events`, `last_invoice`, `last_dispute` and `last_claim` are the highest numbers in such files,
    and `payment_runs` the runs.
    """

    def __init__(self, root: Path, log: Log) -> None:
        self._root, self._log = root, log
        self.last_invoice = self.last_dispute = self.last_claim = 0
        self.payment_runs: list[str] = []
        self._others = [*root.glob("claims/C-[0-9]*/"), *root.glob("payouts/RUN-*/")]
        self._spreadsheets = kept_spreadsheets(log)
        self._unissued = set(disk.names_in(root / _UNISSUED))
        self._batches = list(root.glob("invoices/????-??-??_*[0-9]/"))
        self._versions = [each for top in ("statements", "reports") for each in root.glob(f"{top}/????-??*/v[0-9]*/")]
        self._letters = list(root.glob("reports/disputes/D-*.pdf"))
        self._last_cached = max(cached_heads(root / CACHE_FOLDER), default=None)

    @property
    def sha256(self) -> str:
        """While this and the log's head stay the same, so does what the files show."""
        paths = sorted(map(str, (*self._spreadsheets, *self._batches, *self._versions, *self._letters, *self._others)))
        return hashlib.sha256(repr([paths, self._last_cached]).encode()).hexdigest()

    def of_lost_events(self, until: int | None = None) -> list[Notice]:
        last_seen = last_seen_by(self._root / WAREHOUSE_FILE)
        history = self._log.read(until)
        found = [*self._of_invoices(history), *self._of_letters(history), *self._of_versions(history)]
        found += self._of_claims_and_runs(history)
        for name, seen in ((WAREHOUSE_FILE, last_seen), (CACHE_FOLDER, self._last_cached)):
            if seen and seen[0] and history.sha256_at(seen[0]) != seen[1]:
                shows = f"{'another ' * (seen[0] <= history.head)}event {seen[0]}"
                found.append(self._found(self._root / name, shows, *seen[2:]))
        return found

    def _found(self, path: Path, shows: str, last_invoice: int = 0, last_dispute: int = 0) -> Notice:
        self.last_invoice, self.last_dispute = (
            max(self.last_invoice, last_invoice),
            max(self.last_dispute, last_dispute),
        )
        return damage(path, f"shows {shows}, which the log has lost", *_REMEDIES)

    def _of_invoices(self, history: History) -> Iterator[Notice]:
        owned = {self._root / folder for folder in history.folders.values() if folder.startswith("invoices/")}
        for folder in sorted(set(self._batches) - owned):
            if last := re.search(r"_[0-9]+-([0-9]+)$", folder.name):
                yield self._found(folder, f"invoice {int(last[1])}", last_invoice=int(last[1]))
        listed = set(history.values("select file_name from documents"))
        for path in self._spreadsheets:
            if path.name not in listed and path.stem not in self._unissued:
                with path.open("rb") as file:
                    row = _FIRST_INVOICE_ROW.match(file.read(1000))
                if row and (number := int(row[1])) > history.last_invoice_number:
                    yield self._found(path, f"invoice {number}", last_invoice=number)

    def _of_claims_and_runs(self, history: History) -> Iterator[Notice]:
        owned = {self._root / folder for folder in history.folders.values()} if self._others else set()
        for folder in sorted(set(self._others) - owned):
            if folder.name.startswith("RUN-"):
                self.payment_runs.append(folder.name)
                yield self._found(folder, f"the payment run {folder.name}")
            elif folder.name[2:].isdecimal():
                self.last_claim = max(self.last_claim, int(folder.name[2:]))
                yield self._found(folder, f"the claim {folder.name}")

    def _of_letters(self, history: History) -> Iterator[Notice]:
        for path in self._letters:
            if path.stem not in history.disputes and path.stem[2:].isdecimal():
                yield self._found(path, f"dispute {path.stem}", last_dispute=int(path.stem[2:]))

    def _of_versions(self, history: History) -> Iterator[Notice]:
        published = set(history.rows("select operating_day, 'v' || version from standing_runs where version"))
        for folder in sorted(each for each in self._versions if each.parts[-2:] not in published):
            if folder.name[1:].isdecimal():
                yield self._found(folder, f"version {folder.name[1:]} of {folder.parent.name}")


def cache_folder_name(head: int, sha256: str) -> str:
    return f"{head}-{sha256}"


def cached_heads(cache: Path) -> list[tuple[int, str]]:
    """The number and hash of each event under which answers are cached."""
    with suppress(OSError):
        names = (re.fullmatch(r"([0-9]+)-([0-9a-f]{64})", name) for name in disk.names_in(cache))
        return [(int(each[1]), each[2]) for each in names if each]
    return []


def require_whole_log(root: Path, log: Log) -> None:
    if found := Traces(root, log).of_lost_events():
        lines = [f"  {each.headline}" for each in found[:_TRACES_NAMED]]
        if more := found[_TRACES_NAMED:]:
            lines.append(f"  ... and {len(more):,} more, which `settle verify` lists")
        first = f"The log has lost events: it ends at event {log.last_number()}, and would use numbers again."
        raise SetBackError("\n".join([first, *lines]), *_REMEDIES)


def mark_unissued(root: Path, documents: Iterable[Document]) -> None:
    disk.make_folder(root / _UNISSUED)
    for document in documents:
        (root / _UNISSUED / document.sha256).touch()
    disk.sync(root / _UNISSUED)


def unmark_issued(root: Path, history: History) -> None:
    if marked := set(disk.names_in(root / _UNISSUED)):
        for name in marked & {name.partition(".")[0] for name in history.values("select file_name from documents")}:
            (root / _UNISSUED / name).unlink(missing_ok=True)


def last_seen_by(path: Path) -> tuple[int, str, int, int] | None:
    """The last event that the warehouse knows, its hash, and the last numbers of an invoice and of a dispute."""
    with suppress(OSError):
        return _last_seen_by(path, *disk.signature_of(path))
    return None


@lru_cache(4)
def _last_seen_by(path: Path, *_signature: int) -> tuple[int, str, int, int] | None:
    with suppress(duckdb.Error), attached(path) as connection:
        for row in connection.sql("""
            select event, sha256,
                (select coalesce(max(invoice_number), 0) from found.stored.invoices()),
                (select coalesce(max(dispute_id[3:]::integer), 0) from found.stored.disputes())
            from found.stored.events() order by event desc limit 1
        """).fetchall():
            return row
    return None
