"""What in a store needs a person, each with the command and the Airflow form that deal with it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date

from settlement.accounts.alerts import account_alerts
from settlement.billing.deadlines import resettle_by
from settlement.billing.worth import worth_of
from settlement.log.events import Dispute
from settlement.log.history import History
from settlement.runs.schedule import silent_days, stage_due
from settlement.runs.status import DayStatus, Overview
from settlement.store import Store

_NEAR_DEADLINE_DAYS = 30


@dataclass(frozen=True)
class Need:
    """It is about a `day`, an `event` or a dispute, or about none of them."""

    kind: str
    what: str
    command: str
    dag_id: str | None = None
    params: Mapping[str, str] = field(default_factory=dict)
    day: date | None = None
    event: int | None = None
    dispute_id: str | None = None


def needs(store: Store, history: History, overview: Overview) -> Iterator[Need]:
    now = store.settings.today
    for file in overview.refused:
        command = f"settle ingest MENDED_FILE\nsettle dismiss {file.event} --reason TEXT  # if it is junk"
        yield Need("refused", str(file), command, event=file.event)
    for status in reversed(overview.days):
        if need := need_of(store, history, status):
            yield need
    for day in silent_days(store, now):
        yield Need("no inputs", f"{day} is due, and nothing has arrived for it.", "settle ingest FILES")
    for dispute_id, dispute in history.disputes.items():
        if dispute_id not in history.decisions or history.decisions[dispute_id].outcome == "reversed":
            left = ((last := resettle_by(store.settings, dispute.operating_day)) - now).days
            kind = "overdue" if left < 0 else "due soon" if left <= _NEAR_DEADLINE_DAYS else "open"
            what = (
                f"{dispute_id} of {dispute.participant} awaits a decision. "
                f"The last day to resettle {dispute.operating_day} {'was' if left < 0 else 'is'} {last}."
            )
            yield Need(kind, what, f"settle dispute grant {dispute_id} --note TEXT  # or deny", dispute_id=dispute_id)
        elif history.decisions[dispute_id].outcome == "granted" and _is_not_corrected(store, history, dispute):
            what = f"{dispute_id} of {dispute.participant} is granted, but {dispute.operating_day} is not corrected."
            command = f"settle ingest CORRECTED_FILE\nsettle run {dispute.operating_day}"
            yield Need("uncorrected", what, command, dispute_id=dispute_id)
    if overview.has_accounts:
        yield from (Need(each.kind, each.what, each.command) for each in account_alerts(store, now))
    if days := sorted({run.operating_day for run in history.unbilled}):
        which = f"{days[0]} has" if len(days) == 1 else f"{len(days)} days from {days[0]} to {days[-1]} have"
        what = f"{which} amounts that no invoice has billed."
        yield Need(
            "not invoiced", what, "settle invoice --dry-run", "settlement_invoices", {"require_approval": "true"}
        )


def _is_not_corrected(store: Store, history: History, dispute: Dispute) -> bool:
    """A granted waiver makes its day stale. A `data` dispute waits for a run that has read its own correction."""
    return not dispute.waives_deviation and not worth_of(store, history, dispute).is_actual


def need_of(store: Store, history: History, status: DayStatus) -> Need | None:
    day, params = status.operating_day, {"operating_day": str(status.operating_day)}
    command = f"settle run {day}"
    if why := status.why_outdated:
        return Need(status.standing, f"{day} is {why}.", command, "settlement_rerun", params, day)
    if status.state == "unsettled" and (stage := stage_due(store, history, day, store.settings.today)):
        return Need(
            "unsettled", f"{day} is due for {stage}, and has not been run.", command, "settlement_nightly", params, day
        )
    return None
