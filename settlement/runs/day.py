"""Provides the inputs of one day's models: the feeds in force, the tariff, the calendar and the waivers."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from pathlib import Path

from settlement.common.builder import Builder, Model
from settlement.common.database import identifier, literal
from settlement.common.parsing import require_plain_condition
from settlement.rules.calendar import OperatingDay
from settlement.rules.fields import select_records
from settlement.rules.parameters import DECIMALS, Tariff
from settlement.rules.rulebook import Rulebook
from settlement.rules.terms import Terms
from settlement.store.events import Dispute
from settlement.store.feed_rows import Relation, Span, in_span, select_in_force, select_sources
from settlement.store.history import History
from settlement.store.stored import select_kept


def open_day(
    history: History,
    day: OperatingDay,
    rulebook: Rulebook,
    tariff: Tariff,
    waivers: Iterable[Dispute] | None = None,
    *,
    more: Mapping[str, Model] | None = None,
    scratch: Path | None = None,
) -> Builder:
    """Opens a database in which any model of the day can be built. It depends on nothing but the arguments.

    `waivers` replace the granted ones, to work out what a dispute is worth. `more` adds or overrides models.
    `scratch` is where its tables can be written.
    """
    models = {**rulebook.models, **given_models(history, day, rulebook, tariff, waivers), **(more or {})}
    views = ("location_mentions", "price_rows", "measured_rows")
    return Builder(models, rulebook.macros, history.readable_folders, day.zone.key, views=views, scratch=scratch)


def given_models(
    history: History, day: OperatingDay, rulebook: Rulebook, tariff: Tariff, waivers: Iterable[Dispute] | None = None
) -> dict[str, str]:
    """The input tables of the rules. Stored rulebooks read them, so their columns and meanings must not change."""
    spans = spans_of(day, rulebook, tariff)
    waivers = history.waivers(day.date) if waivers is None else waivers
    queries = {
        "settled_day": f"select {literal(day.date)} as operating_day",
        "tariff": _select_tariff(tariff),
        "calendar": _select_calendar(day, spans, rulebook.terms),
        "waivers": select_records("dispute_id location start_time end_time", map(vars, waivers)),
        "sources": select_sources(history, (event for span in spans for event, _ in span.files(history))),
    }
    queries |= {
        span.feed.name: select_in_force(history, span, rulebook.feeds[span.feed.name].columns) for span in spans
    }
    for table in rulebook.carried_tables:
        kept = select_kept(history, table, history.months_before(day.date, table.looks_back))
        queries[f"earlier_{table.name}"] = (
            f"select date_trunc('month', operating_day)::date as month, {', '.join(table.columns)} from ({kept})"
        )
    return queries | {"location_mentions": _select_location_mentions(day, rulebook)}


def spans_of(day: OperatingDay, rulebook: Rulebook, tariff: Tariff) -> list[Span]:
    """The rows of each feed that the day or the month reads."""
    spans = []
    for name, read in rulebook.feeds.items():
        start, relation = day.start, None
        if read.looks_back:
            count, is_days = int(tariff.values[read.looks_back]), rulebook.parameters[read.looks_back].unit == "days"
            start = day.shifted(-count).start if is_days else day.start - count * rulebook.terms.interval
        if read.anchor and read.on:
            require_plain_condition(read.on)
            relation = Relation(rulebook.feed(read.anchor), read.on)
        spans.append(Span(rulebook.feed(name), day, start, relation))
    return spans


def own_feeds(rulebook: Rulebook) -> set[str]:
    """The feeds whose rows show that a day needs settling. Others may be present only as history for a later day."""
    return {
        name for name, read in rulebook.feeds.items() if rulebook.feed(name).is_stored_by_day and not read.looks_back
    }


def _select_tariff(tariff: Tariff) -> str:
    """SQL for one row of structs, so that rules read the parameter `oome.capped` as `tariff.oome.capped`."""
    groups: dict[str, list[str]] = {}
    for name, value in tariff.values.items():
        group, _, member = name.partition(".")
        if member:
            cast = f"::decimal(9, {DECIMALS})" if isinstance(value, Decimal) else ""
            groups.setdefault(group, []).append(f"{literal(member)}: {literal(value)}{cast}")
    return "select " + ", ".join(
        f"{{{', '.join(members)}}} as {identifier(group)}" for group, members in groups.items()
    )


def _select_calendar(day: OperatingDay, spans: list[Span], terms: Terms) -> str:
    """SQL for one row per interval. The day's are numbered from 1, and earlier ones from 0 downwards."""
    hours_before = -((min([day.start, *(span.start for span in spans)]) - day.start) // terms.line)
    midnight, seconds = int(day.start.timestamp()), terms.interval.seconds
    per_line = terms.line // terms.interval
    return f"""
        select
            (hour * {per_line} + step)::integer as interval_number,
            to_timestamp({midnight} + (interval_number - 1) * {seconds}::bigint) as interval_start,
            to_timestamp({midnight} + interval_number * {seconds}::bigint) as interval_end,
            to_timestamp({midnight} + (hour + 1) * {terms.line.seconds}) as hour_end,
            interval_start::date as operating_day
        from range({-hours_before}, {(day.end - day.start) // terms.line}) as hours (hour)
        cross join range(1, {per_line + 1}) as steps (step)
    """


def _select_location_mentions(day: OperatingDay, rulebook: Rulebook) -> str:
    """A row's hash leaves out the columns that a later release added, so that an earlier acceptance still fits it."""
    hashed = {name: [each.name for each in rulebook.feed(name).columns if not each.is_added] for name in rulebook.feeds}
    return " union all ".join(
        f"select {literal(name)} as feed, location, source_id, line, "
        f"hash({', '.join(each for each in read.columns if each in hashed[name])}) as row_hash "
        f"from {name} where {in_span(rulebook.feed(name), literal(day.date), literal(day.start), literal(day.end))}"
        for name, read in rulebook.feeds.items()
        if "location" in read.columns and rulebook.feed(name).time != "standing"
    )
