"""Works out again what each version, batch, payout, set-off and close recorded, from the log as it then stood."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from settlement.accounts.books import KEPT, last_day_of
from settlement.accounts.corrections import next_set_off
from settlement.accounts.ledger import Ledger
from settlement.accounts.other_lines import OTHER_COLUMNS, other_lines
from settlement.accounts.payouts import payments_of
from settlement.common.builder import FAULTS_OF_DATA, ModelError, run_sql
from settlement.common.errors import UsageError
from settlement.rules.files import BUILT_IN
from settlement.runs.day import open_day
from settlement.runs.version import select_compared_lines
from settlement.store.events import Close, Event, Ingest, Invoicing, Run, SetOff
from settlement.store.feed_rows import select_stored
from settlement.store.history import History
from settlement.store.rulebooks import has_its_rules, rulebook_of, tariff_of
from settlement.store.store import Store
from settlement.store.stored import select_kept


@dataclass(frozen=True)
class Replay:
    """`same_sql` is False if the version's own rules are lost: it is of format 1, and was made by edited SQL."""

    operating_day: date
    version: int | None
    same_sql: bool
    difference: str | None


def replay_version(store: Store, history: History, run: Run) -> Replay:
    day, rulebook = run.operating_day, rulebook_of(history, run)
    stored = select_kept(history, "charges", [run])
    difference = None
    with open_day(history.until(run.as_of), store.operating_day(day), rulebook, tariff_of(history, run)) as builder:
        try:
            changed = builder.query(select_compared_lines(day, stored, "select * from charges", changed_only=True))
            if (lines := changed.to_arrow_table()).num_rows:
                first = "{location} {charge_type} at {hour_end} was {earlier_amount} and is {amount}"
                difference = f"{lines.num_rows} lines differ; {first.format(**lines.slice(0, 1).to_pylist()[0])}"
        except (*FAULTS_OF_DATA, ModelError) as error:
            difference = str(error).splitlines()[0]
    return Replay(day, run.version, has_its_rules(run), difference)


def replay_accounts(history: History, after: int = 0) -> Iterator[tuple[Event, str | None]]:
    """Each event that was replayed, with what differs, if anything."""
    for event in history.after(after):
        try:
            if replayed := _replayed(history, event):
                what, recorded, again = replayed
                yield event, None if recorded == again else f"{what} are not those that the log before it gives"
        except UsageError as error:
            yield event, str(error)


def _replayed(history: History, event: Event) -> tuple[str, object, object] | None:
    """What is compared, as it was recorded and as it comes out now."""
    if isinstance(event, Invoicing) and event.as_of and not event.failed_checks:
        lines = other_lines(history.until(event.as_of), event.invoice_date).lines
        kept = f"({select_kept(history, 'invoice_lines', [event])}) where operating_day is null"
        recorded = _rows(f"select {', '.join(OTHER_COLUMNS)} from {kept}")
        return "its interest and manual charges", recorded, [tuple(each.values()) for each in lines]
    if isinstance(event, Ingest) and event.made_by == "payout":
        stored = select_stored(history, history.feeds["payments"], event.files)
        recorded = _rows(f"select invoice, payment_id, participant, amount, paid_on from ({stored})")
        made = payments_of(history.until(event.number - 1), recorded[0][-1])
        names = ("invoice", "payment_id", "participant", "amount", "paid_on")
        return "its payments", recorded, [tuple(each[name] for name in names) for each in made]
    if isinstance(event, SetOff):
        chosen = [number for each in event.pairs for number in (each.debit_invoice, each.credit_invoice)]
        again = next_set_off(history.until(event.number - 1), event.participant, event.set_off_on, chosen, "")
        return "its amounts", event.pairs, again and again.pairs
    if isinstance(event, Close):
        listed = {name: ", ".join(BUILT_IN.tables[name].columns) for name in KEPT}
        with Ledger(history.until(event.number - 1), last_day_of(event.month)) as ledger:
            now = [ledger.query(f"select {listed[n]} from ({KEPT[n]}) order by all").fetchall() for n in KEPT]
        return (
            "its figures",
            [_rows(f"select {listed[n]} from ({select_kept(history, n, [event])})") for n in KEPT],
            now,
        )
    return None


def _rows(query: str) -> list[tuple[Any, ...]]:
    return run_sql(f"{query} order by all").fetchall()
