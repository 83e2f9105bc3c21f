"""The open items about approvals, disputes, invoices and accounts."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from urllib.parse import urlencode

from settlement.accounts.ledger import Ledger, unbilled_tables
from settlement.accounts.other_lines import has_accounts, waiting_lines
from settlement.accounts.payment_runs import WAYS_TO_SAY, unexplained_loss
from settlement.billing.dispute_view import worth_of
from settlement.common.builder import run_sql
from settlement.common.notices import Notice, action
from settlement.common.periods import in_order, noun_of_all
from settlement.common.words import counted
from settlement.oversight.open_items import until_signed_off
from settlement.runs.schedule import resettle_by
from settlement.store.events import Dispute
from settlement.store.history import History
from settlement.store.store import Store

_NEAR_DEADLINE_DAYS = 30
# A store that never invoices would otherwise read all its lines for each list.
_MAX_DAYS_ADDED = 14
_TO_INVOICE = (action("To bill it", "invoice"), action("To see the batch first", "invoice", dry_run=True))
_DAYS_TO_CONFIRM = 7


def find(store: Store, history: History, today: date) -> Iterator[Notice]:
    # A step that was prepared again replaces its earlier form. Airflow asks for its own approvals.
    for each in {(each.step, each.subject): each for each in history.open_proposals if not each.job}.values():
        actions = [action("Another person approves it", "approve", each.number)]
        actions += [action("If its amounts have changed, prepare it again", "invoice")] * (each.step == "invoice")
        yield Notice(
            "approval", f"Waiting for a second person: {each.about}.", tuple(actions), f"/events/{each.number}"
        )
    for dispute in history.disputes.values():
        yield from _of_dispute(store, history, dispute, today)
    # A store that has no payments does not track them, so nothing is unpaid.
    if has_accounts(history) or history.ever_had("credit_limits"):
        limit, needs_approval = store.settings.approvals.adjustment_over, store.settings.invoices.require_approval
        with Ledger(history, today, charge_limit=limit, needs_approval=needs_approval) as ledger:
            yield from _of_other_lines(ledger)
            yield from _of_cash(ledger) if history.has_rows_of("payments") else ()
            yield from _of_limits(ledger) if history.has_rows_of("credit_limits") else ()
        if loss := unexplained_loss(history):
            yield Notice(
                "payment run", f"Payment runs have been stopped since the loss of event {loss.number}.", WAYS_TO_SAY
            )
    is_prepared = any(each.step == "invoice" and not each.job for each in history.open_proposals)
    if history.scope == "market" and history.unbilled and not is_prepared:
        yield _not_invoiced(history)


def _of_dispute(store: Store, history: History, dispute: Dispute, today: date) -> Iterator[Notice]:
    name, day, state = dispute.dispute_id, dispute.operating_day, history.ruling_on(dispute)["state"]
    item = partial(Notice, page=f"/disputes/{name}", amount=dispute.claimed_amount)
    whose = f"{name} of {dispute.participant}"
    whose += f", for {dispute.claimed_amount:,}," if dispute.claimed_amount else ""
    if state in ("open", "reversed"):
        left = ((last := resettle_by(store.settings, day)) - today).days
        yield item(
            "past deadline" if left < 0 else "near deadline" if left <= _NEAR_DEADLINE_DAYS else "undecided",
            f"{whose} awaits a decision. The last day to resettle {day} {'was' if left < 0 else 'is'} {last}.",
            tuple(action(f"To {verb} it", f"dispute {verb}", name, note="TEXT") for verb in ("grant", "deny")),
        )
    # A granted waiver makes its day stale. A `data` dispute waits for a run that has read its own correction.
    elif state == "granted" and not dispute.waives_deviation:
        actions = (
            action(f"Ingest the corrected rows of {dispute.location}", "ingest", "FILE"),
            action("Then", "run", day),
        )
        # Only a run or a decision can change this, so no later file should cost a computation.
        judged = max(history.runs[day][-1].number, history.decisions[name].number)
        worth = worth_of(store, history.until(judged), dispute)
        if not worth.is_actual:
            yield item("uncorrected", f"{whose} is granted, but {day} is not corrected.", actions)
        elif worth.is_presumed:
            what = (
                f"{whose} is granted, but no row of {dispute.location} in its window is corrected. "
                f"Version {worth.version} has another change that reaches it, such as a price or an owner."
            )
            doubt = item("correction in doubt", what, actions)
            yield until_signed_off(doubt, "If that change is the correction", day, (name, worth.version))


def _of_other_lines(ledger: Ledger) -> Iterator[Notice]:
    yield from waiting_lines(ledger)
    [amount] = ledger.query("select sum(amount) from other_lines where amount > 0").values()
    if amount:
        yield Notice(
            "not invoiced", f"Interest and other charges of {amount:,} are on no invoice.", _TO_INVOICE, amount=amount
        )


def _of_cash(ledger: Ledger) -> Iterator[Notice]:
    for participant, count, first, amount, days in ledger.query("""
        select participant, count(*), min(invoice_number), sum(open), max(days_overdue)
        from invoice_balances where state = 'overdue' group by all order by 4 desc, 1
    """).fetchall():
        which = f"invoice {first}" if count == 1 else f"{count:,} invoices"
        what = f"{participant} owes {amount:,} on {which}, overdue by {'up to ' * (count > 1)}{counted(days, 'day')}."
        actions = (
            action("When it is paid, ingest the bank's file", "ingest", "FILE"),
            action("To list them", "accounts", open=True),
        )
        yield Notice("unpaid", what, actions, _account_of(participant), amount, is_alarm=True)
    for first, amount in ledger.query(
        "select first_invoice, overpaid from batch_cash where overpaid > 0 order by all"
    ).fetchall():
        what = f"The batch of invoice {first} has paid out {amount:,} more than it collected."
        actions = (action("Ingest the payments that it lacks", "ingest", "FILE"), action("To look into it", "payout"))
        yield Notice("overpaid", what, actions, "/accounts", amount, is_alarm=True)
    for each in ledger.query("from loose_cash where state = 'unmatched' order by paid_on, payment_id").rows():
        payer = f" of {each['participant']}" * bool(each["participant"])
        what = f"{each['left_over']:,} of {each['payment_id']}{payer} is unmatched, since {each['cause']}."
        actions = (
            action("Say whose it is", "match", each["payment_id"], participant="PARTICIPANT", reason="TEXT"),
            action("If it is the operator's own", "match", each["payment_id"], as_="operator", reason="TEXT"),
        )
        yield Notice("unmatched", what, actions, "/accounts", each["left_over"])
    yield from _of_runs(ledger)


def _of_runs(ledger: Ledger) -> Iterator[Notice]:
    for name, amount in ledger.query(f"""
        select payment_run, -sum(amount) from payment_states, asked
        where state = 'outstanding' and paid_on < as_at - {_DAYS_TO_CONFIRM} group by all order by all
    """).fetchall():
        actions = (
            action("Ingest the bank's statement", "ingest", "FILE"),
            action("If the run was never sent", "payout", void=name, reason="TEXT"),
        )
        yield Notice("payment run", f"The bank has not confirmed {amount:,} of {name}.", actions, "/accounts", amount)
    for participant, event in ledger.query("""
        select participant, changed_in from payees
        where changed_in is not null and participant in (select participant from invoice_balances where open < 0)
        order by all
    """).fetchall():
        what = f"Event {event} changed the bank details of {participant}, so payment runs leave it out."
        confirm = action("Check the change with the participant, and then", "approve", event)
        yield Notice("approval", what, (confirm,), f"/events/{event}")


def _of_limits(ledger: Ledger) -> Iterator[Notice]:
    for each in ledger.query(
        "from exposures where state in ('warning', 'over limit') order by state, participant"
    ).rows():
        is_over = each["state"] == "over limit"
        what = (
            f"{each['participant']}'s exposure of {each['exposure']:,} is {'above' if is_over else 'near'} "
            f"its limit of {each['credit_limit']:,}."
        )
        actions = (
            action("Ingest its payment or its new limit", "ingest", "FILE"),
            action("To look into it", "exposure"),
        )
        page = _account_of(each["participant"])
        yield Notice("over limit" if is_over else "near limit", what, actions, page, each["exposure"], is_alarm=is_over)


def _account_of(participant: str) -> str:
    return f"/accounts?{urlencode({'participant': participant})}"


def _not_invoiced(history: History) -> Notice:
    days = sorted({run.operating_day for run in history.unbilled}, key=in_order)
    amount = None
    if len(days) <= _MAX_DAYS_ADDED:
        owed = "select sum(amount) as owed from version_lines where not operator_account group by participant"
        models = unbilled_tables(history, history.unbilled)
        [amount] = run_sql(f"select sum(owed) filter (owed > 0) from ({owed})", **models).values()
    which = (
        f"{days[0]} has" if len(days) == 1 else f"{len(days)} {noun_of_all(days)}s from {days[0]} to {days[-1]} have"
    )
    what = f"{which} a version that no invoice has billed." + (f" Participants owe {amount:,}." if amount else "")
    return Notice("not invoiced", what, _TO_INVOICE, amount=amount)
