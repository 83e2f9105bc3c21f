"""Works out again what each version, batch, payout, set-off and close recorded, from the log as it then stood."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from settlement.accounts.books import last_day_of
from settlement.accounts.corrections import set_off_pairs
from settlement.accounts.ledger import Ledger
from settlement.accounts.other_lines import OTHER_COLUMNS, other_lines
from settlement.accounts.payment_runs import plan_run
from settlement.accounts.rules import rules_of
from settlement.common.builder import FAULTS_OF_DATA, ModelError, run_sql
from settlement.common.errors import UsageError
from settlement.common.periods import Month
from settlement.rules.files import BUILT_IN
from settlement.runs.day import open_day
from settlement.runs.version import select_compared_lines
from settlement.store.events import Close, Event, Ingest, Invoicing, PaymentRun, Run, SetOff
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
                line = (
                    "{reference} {charge_type}" if isinstance(day, Month) else "{location} {charge_type} at {hour_end}"
                )
                first = line + " was {earlier_amount} and is {amount}"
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
        except (UsageError, ModelError) as error:
            yield event, str(error)


def _replayed(history: History, event: Event) -> tuple[str, object, object] | None:
    """What is compared, as it was recorded and as its own rules give it now."""
    before = history.until(event.number - 1)
    if isinstance(event, Invoicing) and event.as_of and not event.failed_checks:
        lines = other_lines(
            history.until(event.as_of), event.invoice_date, event.charge_limit, rules_of(history, event)
        ).lines
        kept = f"({select_kept(history, 'invoice_lines', [event])}) where operating_day is null"
        # A line that replaces a cancelled one cites it, which is the batch's doing.
        compared = [name for name in OTHER_COLUMNS if name != "cites_invoice"]
        again = Counter(tuple(each[name] for name in compared) for each in lines)
        return "its interest and manual charges", Counter(_rows(f"select {', '.join(compared)} from {kept}")), again
    if isinstance(event, Ingest) and event.made_by == "payout":
        stored = select_stored(history, history.feeds["payments"], event.files)
        recorded = _rows(f"select invoice, participant, amount, paid_on from ({stored})")
        query = "select invoice_number, participant, amount, as_at from payouts, asked where amount <> 0 order by all"
        with Ledger(before, recorded[0][-1], rules_of(history, event)) as ledger:
            return "its payments", recorded, ledger.query(query).fetchall()
    if isinstance(event, PaymentRun):
        with Ledger(before, event.paid_on, rules_of(history, event), needs_approval=bool(event.proposal)) as ledger:
            return "its payments", event.lines, plan_run(ledger)[1]
    if isinstance(event, SetOff):
        chosen = [number for each in event.pairs for number in (each.debit_invoice, each.credit_invoice)]
        pairs = set_off_pairs(before, event.participant, event.set_off_on, chosen, rules_of(history, event))
        return "its amounts", event.pairs, pairs
    if isinstance(event, Close):
        return "its figures", *_close_replayed(history, event)
    return None


def _close_replayed(history: History, close: Close) -> tuple[object, object]:
    """The entries that it kept must add up to where the cash then stood."""
    figures, rules = ", ".join(BUILT_IN.tables["closed_months"].columns), rules_of(history, close)
    recorded = _rows(f"select {figures} from ({select_kept(history, 'closed_months', [close])})")
    with Ledger(history.until(close.number - 1), last_day_of(close.month), rules) as ledger:
        again = ledger.query(f"select {figures} from month_figures order by all").fetchall()
        if not close.account_rules:
            entries = (
                "entry, entry_date, invoice_number, participant, payment_id, ledger, charge_type, booked_on, debited"
            )
            recorded += _rows(f"select {entries} from ({select_kept(history, 'closed_entries', [close])})")
            return recorded, again + ledger.query(f"select {entries} from entries_to_keep order by all").fetchall()
    with Ledger(history.until(close.number), date.max, rules) as ledger:
        ledger.replace("posted_entries", "from kept_entries where false")
        return recorded, again + ledger.query("from new_entries").fetchall()


def _rows(query: str) -> list[tuple[Any, ...]]:
    return run_sql(f"{query} order by all").fetchall()
