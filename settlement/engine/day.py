"""Gives what the models of one day read: the feeds in force, the tariff, the calendar and the waivers."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from settlement.database import literal, select_rows
from settlement.engine.markets import market_of
from settlement.engine.models import Builder, Model
from settlement.log.events import Dispute
from settlement.log.feed_rows import Span, in_span, select_in_force, select_sources
from settlement.log.history import History
from settlement.schema.fields import types_of
from settlement.tariff.calendar import HOUR, INTERVAL, INTERVALS_PER_HOUR, OperatingDay
from settlement.tariff.parameters import DECIMALS, Tariff


def open_day(
    history: History,
    day: OperatingDay,
    tariff: Tariff,
    waivers: Iterable[Dispute] | None = None,
    *,
    more: Mapping[str, Model] | None = None,
) -> Builder:
    """A database in which any model of the day can be built. It depends on nothing but the arguments.

    `waivers` stand in for the granted ones, to work out what a dispute is worth. `more` are laid over the rest.
    """
    given = given_models(history, day, tariff, waivers)
    return Builder({**market_of(tariff).models, **given, **(more or {})}, day.zone.key)


def given_models(
    history: History, day: OperatingDay, tariff: Tariff, waivers: Iterable[Dispute] | None = None
) -> dict[str, Model]:
    spans = market_of(tariff).spans(day, tariff)
    waivers = history.waivers(day.date) if waivers is None else waivers
    waived = ((each.dispute_id, each.location, each.start_time, each.end_time) for each in waivers)
    given = [
        Model("settled_day", f"select {literal(day.date)} as operating_day"),
        Model("tariff", _select_tariff(tariff)),
        Model("calendar", _select_calendar(day, spans)),
        Model("waivers", select_rows(types_of("dispute_id", "location", "start_time", "end_time"), waived)),
        Model("sources", select_sources(history, (event for span in spans for event, _ in span.files(history)))),
        Model("location_mentions", _select_location_mentions(day, spans), "view"),
        *(Model(span.feed.name, select_in_force(history, span)) for span in spans),
    ]
    return {model.name: model for model in given}


def _select_tariff(tariff: Tariff) -> str:
    """One row, in which the parameter `oome.capped` is `tariff.oome.capped`."""
    groups: dict[str, list[str]] = {}
    for name, value in tariff.values.items():
        group, _, member = name.partition(".")
        if member:
            cast = f"::decimal(9, {DECIMALS})" if isinstance(value, Decimal) else ""
            groups.setdefault(group, []).append(f"{literal(member)}: {literal(value)}{cast}")
    return "select " + ", ".join(f"{{{', '.join(members)}}} as {group}" for group, members in groups.items())


def _select_calendar(day: OperatingDay, spans: list[Span]) -> str:
    """The day's intervals are numbered from 1, and the earlier ones that it reads from 0 down."""
    hours_before = -((min(span.start for span in spans) - day.start) // HOUR)
    midnight, seconds = int(day.start.timestamp()), INTERVAL.seconds
    return f"""
        select
            (hour * {INTERVALS_PER_HOUR} + step)::integer as interval_number,
            to_timestamp({midnight} + (interval_number - 1) * {seconds}::bigint) as interval_start,
            to_timestamp({midnight} + interval_number * {seconds}::bigint) as interval_end,
            to_timestamp({midnight} + (hour + 1) * {HOUR.seconds}) as hour_end,
            interval_start::date as operating_day
        from range({-hours_before}, {len(day.hour_ends)}) as hours (hour)
        cross join range(1, {INTERVALS_PER_HOUR + 1}) as steps (step)
    """


def _select_location_mentions(day: OperatingDay, spans: list[Span]) -> str:
    feeds = [span.feed for span in spans if "location" in span.feed.column_names]
    return " union all ".join(
        f"select {literal(feed.name)} as feed, location, source_id, line, "
        f"hash({', '.join(feed.column_names)}) as row_hash from {feed.name} "
        f"where {in_span(feed, literal(day.date), literal(day.start), literal(day.end))}"
        for feed in feeds
        if feed.name != "locations"
    )
