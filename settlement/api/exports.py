"""Statements as workbooks, invoices as a journal, and the log's files as they were received."""

from collections import Counter
from datetime import date
from pathlib import Path

import pyarrow as pa

from settlement.api.arguments import Day, FilePath, as_date, as_output_file, published_version, require_in_order
from settlement.billing.changes import bill_changes
from settlement.billing.documents import as_csv, file_stems, without_formulas
from settlement.billing.queries import with_tables
from settlement.billing.statements import statement_rows
from settlement.billing.workbook import render_workbook
from settlement.database import connect, literal, select_rows
from settlement.derived import refresh_if_able
from settlement.engine.recorded import charges_in
from settlement.errors import UsageError
from settlement.log import disk
from settlement.log.events import Invoicing
from settlement.log.stored import select_kept
from settlement.market.fields import select_records
from settlement.market.files import BUILT_IN
from settlement.settings import StorePath
from settlement.store import Store


def statements(
    day: Day,
    *,
    participant: str | None = None,
    version: int | None = None,
    out: FilePath | None = None,
    store: StorePath = None,
) -> list[Path]:
    """Writes a version's statements as xlsx, into the folder `out` or else among the store's reports."""
    opened = Store.open(store)
    history = refresh_if_able(opened)
    run = published_version(history, as_date(day), version)
    rows = statement_rows(history, run, opened.settings.zone)
    if participant is not None and participant not in rows:
        raise UsageError(f"Version {run.version} of {run.operating_day} has no participant {participant!r}.")
    folder = Path(out) if out else opened.reports_folder(run) / "participants"
    stems, changes = file_stems(rows), bill_changes(opened, history, run)
    return [
        disk.replace_file(folder / f"{stems[name]}.xlsx", render_workbook(own, changes.get(name)))
        for name, own in rows.items()
        if participant in (None, name)
    ]


def journal(
    from_day: Day | None = None, to_day: Day | None = None, *, out: FilePath | None = None, store: StorePath = None
) -> pa.Table:
    """Balanced debits and credits for each invoice dated within the days. `out` also gets them as CSV."""
    opened = Store.open(store)
    history, books = refresh_if_able(opened), opened.settings.journal
    start, end = as_date(from_day) if from_day else date.min, as_date(to_day) if to_day else date.max
    require_in_order(start, end)
    target = as_output_file(out, ".csv") if out else None
    batches = [batch for batch in history.of_kind(Invoicing) if start <= batch.invoice_date <= end]
    billed = (history.events[number - 1] for batch in batches for number in batch.billed_runs)
    charges = charges_in(history, billed)
    accounts = {name: each.account for name, each in charges.items() if each.account}
    # A ledger that has accounts of its own must not be sent a new charge under a name that it does not know.
    for name in sorted(charges.keys() - {*accounts, *books.accounts, *BUILT_IN.charge_types}):
        if books.accounts:
            raise UsageError(f"{name} has no account. List it under [journal.accounts] in settlement.toml.")
    side = 1 if opened.settings.scope == "market" else -1
    entries = with_tables(
        "journal_entries",
        batches=select_records("run_id invoice_date", map(vars, batches)),
        invoice_lines=select_kept(history, "invoice_lines", batches),
        books=f"select {side} as side, {literal(books.receivable)} as receivable, {literal(books.payable)} as payable, "
        f"{literal(books.clearing)} as clearing",
        accounts=select_rows({"charge_type": "VARCHAR", "account": "VARCHAR"}, (accounts | books.accounts).items()),
    )
    with connect() as connection:
        rows = connection.sql(
            f"{entries} order by invoice_number, invoice_date, charge_type nulls first"
        ).to_arrow_table()
    if target:
        disk.replace_file(target, as_csv(without_formulas(rows)))
    return rows


def write_files(event: int, out: FilePath, *, store: StorePath = None) -> list[Path]:
    """Writes an event's input files, attachments or invoices into a folder, byte for byte as received or sent."""
    history, folder = Store.open(store).history(), Path(out)
    if not 1 <= event <= history.head:
        raise UsageError(f"There is no event {event}; the last is {history.head}.")
    if not (files := history.events[event - 1].named_files):
        raise UsageError(f"Event {event} ({history.events[event - 1].summary}) has no such files.")
    names = Counter(name for _, name in files)
    targets = {folder / (name if names[name] == 1 else f"{kept.sha256[:8]}_{name}"): kept for kept, name in files}
    for path, kept in targets.items():
        if folder.is_file() or (path.exists() and (path.is_dir() or disk.sha256_of(path) != kept.sha256)):
            raise UsageError(
                f"{folder if folder.is_file() else path} exists, so nothing was written. Name a new folder."
            )
    return [disk.replace_file(path, history.content_of(kept)) for path, kept in targets.items()]
