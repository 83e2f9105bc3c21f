"""A dispute's decision as a PDF: the claim, the finding, the intervals, the amounts, and the invoice."""

from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import Any

from reportlab.platypus import Flowable

from settlement.billing.dispute_view import DisputeView
from settlement.common import pdf
from settlement.common.database import literal
from settlement.common.documents import Column, Figures, Total, numbers
from settlement.common.pdf import text
from settlement.common.periods import heading_of
from settlement.reports.bill_changes import invoices_carrying
from settlement.reports.parties import letterheads
from settlement.rules.assembly import summary_views
from settlement.rules.files import BUILT_IN
from settlement.rules.rulebook import default_label
from settlement.rules.terms import Terms
from settlement.runs.version import open_version
from settlement.store.history import History
from settlement.store.rulebooks import charges_in
from settlement.store.store import Store


def render_letter(store: Store, history: History, dispute: DisputeView) -> bytes:
    letterhead = letterheads(store.settings, history, store.settings.today)(dispute.participant)
    dates = {
        "Decided": dispute.decided_at and dispute.decided_at.date(),
        heading_of(dispute.operating_day): dispute.operating_day,
    }
    worth = dispute.worth.amount if _has_worth(dispute) else None
    story = [
        *pdf.opening(f"Decision on dispute {dispute.dispute_id}", letterhead, dispute.participant, dates),
        pdf.banner(_outcome(dispute), "" if worth is None else history.terms.money(worth)),
        text("The claim", pdf.HEADING),
        pdf.facts(_claim(history, dispute)),
        text("The finding", pdf.HEADING),
        pdf.facts(_findings(store, history, dispute)),
        text("The amounts", pdf.HEADING),
        *_amounts_moved(history, dispute),
        *_periods(store, history, dispute),
    ]
    legend = f"{history.terms.currency}. Times are {store.settings.timezone}."
    return pdf.render(story, f"Dispute {dispute.dispute_id}", letterhead.issuer, legend)


def _has_worth(dispute: DisputeView) -> bool:
    return dispute.state == "granted" and dispute.worth.amount is not None


def _outcome(dispute: DisputeView) -> str:
    if dispute.state == "reversed":
        return "The earlier decision is reversed, and the dispute awaits a new one."
    if dispute.state != "granted":
        return f"The dispute is {dispute.state}."
    worth = " It is worth:" if dispute.worth.is_actual else " Its estimated worth is:"
    return f"The dispute is granted{' in part' * dispute.is_granted_in_part}.{worth * _has_worth(dispute)}"


def _claim(history: History, dispute: DisputeView) -> Iterator[tuple[str, str]]:
    yield "Filed", f"{dispute.received_on}, against version {dispute.version} of the statement"
    yield "Location", f"{dispute.location}, {_window(dispute.start_time, dispute.end_time)}"
    ground = history.terms.grounds.get(dispute.ground)
    yield "Ground", ground.about if ground else default_label(dispute.ground)
    if dispute.charge_type:
        yield "Charge type", default_label(dispute.charge_type)
    if dispute.claimed_amount is not None:
        yield "Amount claimed", history.terms.money(dispute.claimed_amount)
    yield "Statement", dispute.note
    if dispute.attachments:
        yield "Evidence", ", ".join(dispute.attachments)


def _findings(store: Store, history: History, dispute: DisputeView) -> Iterator[tuple[str, str]]:
    zone = store.settings.zone
    for each in history.decisions_on[dispute.dispute_id]:
        outcome = each.outcome.capitalize()
        if each.outcome == "granted":
            bounds = (each.start_time or dispute.start_time, each.end_time or dispute.end_time)
            outcome += f" {_window(*(moment.astimezone(zone) for moment in bounds))}"
        yield str(each.recorded_at.astimezone(zone).date()), f"{outcome}: {each.note}"


def _amounts_moved(history: History, dispute: DisputeView) -> Iterator[Flowable]:
    worth, versions = dispute.worth, history.versions(dispute.operating_day)
    if worth.changes:
        charges = charges_in(history, versions)
        rows = [
            (charges[name].label if name in charges else default_label(name), amount)
            for name, amount in worth.changes.items()
        ]
        columns = [Column("Charge type", 0.7, "text"), *numbers(0.3, "Change in what you owe")]
        yield pdf.figures(Figures(columns, [*rows, Total(["Net change", sum(worth.changes.values())])]))
        yield text("A share of a pool, such as the uplift, moves with the charge that filled the pool.", pdf.FOOTNOTE)
    for version, gain in worth.by_version.items():
        moves = f"{'credits you' if gain >= 0 else 'bills you'} {history.terms.money(abs(gain))}"
        if version is None:
            cancelled = f"It {moves}, but other changes cancelled that, so the statement stayed the same."
            expected = f"The day's next run {moves}, by our estimate. It has not been invoiced yet."
            yield text(cancelled if worth.is_actual else expected, pdf.PROSE)
            continue
        batch = history.batch_of(versions[version - 1])
        invoice = invoices_carrying(history, [versions[version - 1]]).get(dispute.participant)
        if batch and invoice:
            carried = (
                f"It is on invoice {invoice:06d} of {batch.invoice_date}, which also carries any other "
                "charges and changes of that batch."
            )
        else:
            carried = (
                "Other changes cancelled it, so it needed no invoice." if batch else "It has not been invoiced yet."
            )
        yield text(f"Version {version} of the statement {moves}. {carried}", pdf.PROSE)
    others = [
        each.dispute_id
        for each in history.granted(dispute.operating_day)
        if (each.participant, each.location, each.waives_deviation)
        == (dispute.participant, dispute.location, dispute.waives)
        and each.dispute_id != dispute.dispute_id
        and each.start_time < dispute.end_time
        and dispute.start_time < each.end_time
    ]
    if others:
        overlap = f"Your dispute {' and '.join(others)} stands granted for some of the same time."
        yield text(f"{overlap} Each cent is counted once, under the decision that moved it.", pdf.PROSE)
    if not worth.by_version:
        waits = "Nothing has moved yet: the day has still to be corrected or settled again."
        yield text("No amount changes." if worth.is_actual else waits, pdf.PROSE)


def _periods(store: Store, history: History, dispute: DisputeView) -> list[Flowable]:
    """The disputed version's intervals. For a `data` dispute, its lines beside the latest."""
    versions, day = history.versions(dispute.operating_day), store.operating_day(dispute.operating_day)
    only, views = f"location = {literal(dispute.location)}", summary_views(history.terms)

    def rows_of(version: int, query: str) -> list[dict[str, Any]]:
        with open_version(
            history, versions[version - 1], day, only=only, views=views, tables=BUILT_IN.tables
        ) as builder:
            return builder.query(query).rows()

    if dispute.waives and "output_against_band" in views:
        title = f"The intervals with a deviation in version {dispute.version}"
        table = _intervals(dispute, history.terms, partial(rows_of, dispute.version))
    else:
        query = f"from charges where participant = {literal(dispute.participant)} and "
        query += _meets(dispute, "hour_end", day.line)
        disputed, latest = (
            {(day.hour_of(row["hour_end"]), row["charge_type"]): row["amount"] for row in rows_of(version, query)}
            for version in (dispute.version, len(versions))
        )
        columns = [Column(history.terms.line_name.title(), 0.12), Column("Charge type", 0.44, "text")]
        columns += numbers(0.22, f"Version {dispute.version}", f"Latest (version {len(versions)})")
        rows = [
            [key[0], default_label(key[1]), *(lines.get(key, "0.00") for lines in (disputed, latest))]
            for key in sorted({*disputed, *latest})
        ]
        title, table = f"The {history.terms.line_name}s", Figures(columns, rows)
    return [text(title, pdf.HEADING), pdf.figures(table) if table.rows else text("The window has none.", pdf.PROSE)]


def _intervals(dispute: DisputeView, terms: Terms, rows_of: Callable[[str], list[dict[str, Any]]]) -> Figures:
    wanted = f"counted_mw <> 0 and {_meets(dispute, 'interval_end', terms.interval)}"
    rows = [
        [
            f"{row['interval_end']:%H:%M %Z}",
            *(row[name] and round(row[name], 3) for name in ("instructed_mw", "telemetry_mw", "counted_mw")),
            "waived" if _is_waived(dispute, row["interval_end"], terms.interval) else "not waived",
        ]
        for row in rows_of(f"from output_against_band where {wanted} order by interval_end")
    ]
    return Figures(
        [Column("Interval ending", 0.2), *numbers(0.2, "Instructed MW", "Output MW", "Deviation MW", "Finding")], rows
    )


def _meets(dispute: DisputeView, end: str, length: timedelta) -> str:
    """SQL for whether the period that ends at the column `end` overlaps the dispute's window."""
    return (
        f"{end} > {literal(dispute.start_time)} and {end} - to_seconds({length.seconds}) < {literal(dispute.end_time)}"
    )


def _is_waived(dispute: DisputeView, interval_end: datetime, interval: timedelta) -> bool:
    if not dispute.granted_start or not dispute.granted_end:
        return False
    start, end = dispute.granted_start.timestamp(), dispute.granted_end.timestamp()
    return start < interval_end.timestamp() < end + interval.seconds


def _window(start: datetime, end: datetime) -> str:
    return f"from {start:%H:%M %Z} to {'24:00' if end.date() > start.date() else f'{end:%H:%M}'} {end:%Z}"
