"""What the gates know beyond the day's own rows: refused files, and what recent days looked like.

No amount rests on these tables, so a change in them makes no day stale.
"""

from collections.abc import Iterable, Iterator
from dataclasses import astuple
from datetime import date
from decimal import Decimal

from settlement.common.database import literal, select_nothing, select_rows
from settlement.common.periods import Month, days_of
from settlement.rules.calendar import DAY, OperatingDay, days_between
from settlement.rules.fields import types_of
from settlement.rules.parameters import Tariff
from settlement.rules.rulebook import Rulebook
from settlement.rules.suites import Expectation
from settlement.runs.arrivals import MAX_GAP, RECENT_DAYS, Arrivals, lacking_feeds
from settlement.runs.evidence import Evidence
from settlement.runs.months import is_whole
from settlement.runs.parameter_changes import unexplained_parameters
from settlement.runs.schedule import days_with_inputs
from settlement.runs.status import day_states
from settlement.store.events import Approval
from settlement.store.feed_rows import Span, in_span, select_in_force, select_sources
from settlement.store.history import History
from settlement.store.settings import Feeds
from settlement.store.store import Store
from settlement.store.stored import select_kept

_DAYS_OF_INSTRUCTIONS = 365
_ARRIVAL_TYPES = {"feed": "VARCHAR", "has_arrived": "BOOLEAN", "last_day": "DATE"}
_ARRIVAL_TYPES |= {"is_usual": "BOOLEAN", "is_daily": "BOOLEAN"}
_REFUSAL_TYPES = types_of("event", "file") | {"holds_the_day": "BOOLEAN", "tells_its_days": "BOOLEAN"}
_POSITION_TYPES = types_of("feed", "operating_day", "location") | {"hours": "BIGINT"}
_PERIOD_TYPES = {"period": "VARCHAR", "is_month": "BOOLEAN", "state": "VARCHAR"}
_PERIOD_TYPES |= {"has_version": "BOOLEAN", "has_inputs": "BOOLEAN"}
_BOUND_TYPES = {"finding": "VARCHAR", "min_value": "DECIMAL(24,6)", "max_value": "DECIMAL(24,6)", "blocks": "BOOLEAN"}


def gate_context(
    store: Store,
    history: History,
    day: OperatingDay,
    rulebook: Rulebook,
    tariff: Tariff,
    stage: str | None = None,
    accept: Iterable[str] = (),
) -> dict[str, str]:
    holding = history.holding(day.date)
    refusals = ((each.number, each.name, each in holding, each.tells_its_days) for each, _ in history.open_refusals)
    shared = {**rulebook.gates["inputs"].models, "refused_files": select_rows(_REFUSAL_TYPES, refusals)}
    if day.is_month:
        return shared | {"periods_read": select_rows(_PERIOD_TYPES, _periods_read(store, history, day.date, rulebook))}
    arrivals, settings, stages = Arrivals(history), store.settings.feeds, list(store.settings.stages)
    reached = max(history.stage_reached(day.date, stages), stages.index(stage) if stage in stages else 0)
    terms = {
        "block_amount": f"{store.settings.validation.block_amount:f}::decimal(18, 2)",
        "currency_symbol": literal(rulebook.terms.currency_symbol),
        "line_name": literal(rulebook.terms.line_name),
        "line_minutes": literal(rulebook.terms.line_minutes),
        "stages_left": literal(len(stages) - 1 - reached),
        "occasional_feeds": f"[{', '.join(map(literal, settings.occasional))}]::text[]",
        "is_first_stage": literal(not reached),
    }
    lacking = lacking_feeds(history, rulebook, settings, history.head) if history.scope != "market" else {}
    moved = ((each.check, *each.limits, each.blocks) for each in map(Expectation, rulebook.gates["inputs"].bounds))
    evidence = Evidence(history, day, rulebook).tables(tariff.as_text(), unexplained_parameters(store, history), accept)
    return {
        **evidence,
        **shared,
        "validation_terms": f"select {', '.join(f'{value} as {name}' for name, value in terms.items())}",
        "unapproved_adjustments": _select_unapproved(history, day, rulebook, store.settings.approvals.adjustment_over),
        "feed_arrivals": _select_arrivals(arrivals, day, rulebook, settings),
        "lacking_feeds": select_rows(
            types_of("charge_type", "feed"), ((n, each) for n in lacking for each in lacking[n])
        ),
        "recent_positions": _select_positions(history, arrivals, day, rulebook, settings),
        "recent_totals": _select_totals(history, day, rulebook),
        "year_of_instructions": _select_instructions(history, day, rulebook),
        "moved_bounds": select_rows(_BOUND_TYPES, moved),
    }


def _periods_read(store: Store, history: History, month: date, rulebook: Rulebook) -> Iterator[tuple[object, ...]]:
    """The month's own days, and the earlier months that it looks back to."""
    earlier = {Month.of(month, later=-back) for back in range(1, rulebook.months_back + 1)}
    wanted, arrivals = {*days_of(month), *earlier}, Arrivals(history)
    for each in (each for each in day_states(store, history) if each.operating_day in wanted):
        period = each.operating_day
        has_inputs = (
            is_whole(store, arrivals, period) if period in earlier else days_with_inputs(store, arrivals, [period])
        )
        yield period, period in earlier, each.why_outdated or each.state, bool(each.version), bool(has_inputs)


def _select_arrivals(arrivals: Arrivals, day: OperatingDay, rulebook: Rulebook, settings: Feeds) -> str:
    """The records cannot show that a file's rows were all withdrawn, so the rows in force are looked at too."""
    expected = arrivals.expected(day.date, rulebook, settings)
    bounds = (literal(day.date), literal(day.start), literal(day.end))
    emptied = [
        f"select {literal(name)} where not exists (from {name} where {in_span(rulebook.feed(name), *bounds)})"
        for name in rulebook.feeds
        if rulebook.feed(name).is_stored_by_day and name in arrivals.on(day.date)
    ]
    return f"""
        select * replace (has_arrived and feed not in ({" union all ".join(["select ''", *emptied])}) as has_arrived)
        from ({select_rows(_ARRIVAL_TYPES, map(astuple, expected))})
    """


def _select_positions(
    history: History, arrivals: Arrivals, day: OperatingDay, rulebook: Rulebook, settings: Feeds
) -> str:
    """How many hours of schedules or awards each location has, on the day and on the recent days that have any."""
    selects = [select_nothing(_POSITION_TYPES)]
    for name in rulebook.positions:
        if name not in settings.occasional and (recent := arrivals.recent_days(day.date, [name])):
            end = rulebook.feed(name).period_column
            span = Span(rulebook.feed(name), day, OperatingDay(min(recent), day.zone).start)
            selects.append(f"""(
                with sources as ({select_sources(history, (event for event, _ in span.files(history)))})
                select {literal(name)}, ({end} - interval 1 second)::date, location, count(*)
                from (select distinct location, {end} from ({select_in_force(history, span)})) group by all
            )""")
    return " union all ".join(selects)


def _select_instructions(history: History, day: OperatingDay, rulebook: Rulebook) -> str:
    """A failed reserve test holds until it is repeated. A year of files is opened only if a check asks for them."""
    if not any("year_of_instructions" in sql for sql in rulebook.gates["inputs"].checks.values()):
        return select_nothing(types_of("location"))
    span = Span(rulebook.feed("instructions"), day, day.shifted(-_DAYS_OF_INSTRUCTIONS).start)
    sources = select_sources(history, (event for event, _ in span.files(history)))
    return f"with sources as ({sources}) {select_in_force(history, span)}"


def _select_unapproved(history: History, day: OperatingDay, rulebook: Rulebook, limit: Decimal | None) -> str:
    """The unapproved ingests and retractions since the day was published, if its adjustments moved over the limit."""
    if limit is None or "adjustments" not in rulebook.feeds:
        return select_nothing(types_of("event", "amount"))
    published, approved = history.latest_version(day.date), {each.ingest for each in history.of_kind(Approval)}
    ingests = {event.number for event, _ in Span(rulebook.feed("adjustments"), day, day.start).files(history)}
    as_of, retracted_by = published.as_of if published else 0, history.retracted_by
    changes = ingests - {*retracted_by} | {retracted_by[each] for each in ingests & {*retracted_by} if each <= as_of}
    waiting = [[each] for each in changes - approved if each > as_of]
    return f"""
        with moved as (
            select sum(amount) as amount from (
                select location, hour_end, amount from adjustments union all
                select location, hour_end, -amount from ({select_kept(history, "charges", [published])})
                where charge_type = 'adjustment'
            ) group by location, hour_end
        )
        select event, sum(abs(amount)) as amount from ({select_rows(types_of("event"), waiting)}), moved
        group by event having sum(abs(amount)) > {limit:f}
    """


def _select_totals(history: History, day: OperatingDay, rulebook: Rulebook) -> str:
    earlier = filter(None, map(history.latest_version, days_between(day.date - MAX_GAP, day.date - DAY)))
    alike = [run for run in earlier if run.parameters["rulebook"].startswith(f"{rulebook.market}-")]
    return select_kept(history, "statement_totals", alike[-RECENT_DAYS:])
