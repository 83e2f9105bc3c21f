"""The tables that the validation of a day starts from: its values by the hour, and what the log knows against them.

The findings themselves are in sql/core/checks/. No amount rests on these tables.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date

from settlement.common.database import literal, select_nothing, select_rows
from settlement.rules.calendar import DAY, OperatingDay, days_between
from settlement.rules.feeds import ESTIMATED, Feed
from settlement.rules.fields import select_records, types_of
from settlement.rules.rulebook import Rulebook
from settlement.runs.arrivals import MAX_GAP
from settlement.store.effects import select_revisions
from settlement.store.events import Run
from settlement.store.feed_rows import Span, select_in_force, select_sources
from settlement.store.history import History
from settlement.store.stored import select_kept

_USUAL_DAYS = 14
_ENOUGH_DAYS = 3
_PROFILED = ("meter", "telemetry", "position", "reserve", "price", "reserve_price")
_ROLE_TYPES = {"feed": "VARCHAR", "role": "VARCHAR", "minutes": "INTEGER"}
_ROLE_TYPES |= dict.fromkeys(("is_power", "takes_estimates"), "BOOLEAN")
_PLACE = types_of("feed", "subject", "hour", "source_id", "line") | {"value": "DECIMAL(14,3)"}
_HOURLY_TYPES = _PLACE | types_of("operating_day") | {"row_count": "BIGINT", "is_estimate": "BOOLEAN"}
_REVISION_TYPES = _PLACE | {"earlier_value": "DECIMAL(14,3)", "content": "HUGEINT", "earlier_file": "VARCHAR"}
_REVISION_TYPES |= {"event": "BIGINT", "earlier_event": "BIGINT", "is_returned": "BOOLEAN"}
_REVISION_TYPES |= {"base_value": "DECIMAL(14,3)", "base_file": "VARCHAR", "base_event": "BIGINT"}


@dataclass(frozen=True)
class Evidence:
    history: History
    day: OperatingDay
    rulebook: Rulebook

    def tables(
        self, parameters: Mapping[str, str], unexplained: Collection[str], accept: Iterable[str]
    ) -> dict[str, str]:
        """`unexplained` are the parameters that were last changed without a reason. `accept` may name findings."""
        history, feeds, published = self.history, self._feeds, self.history.latest_version(self.day.date)
        versions, unprofiled = self._recent_days()
        hourly: list[str | None] = [
            self._hourly(each, each.name, self.day) for each in feeds if each.validated_as != "other"
        ]
        hourly += [self._hourly_on(feed, day) for day in unprofiled for feed in feeds if feed.validated_as in _PROFILED]
        days = [self.day.date, *(run.operating_day for run in versions)]
        runs = [*history.runs.get(self.day.date, ()), *filter(None, map(history.last_settled, days[1:]))]
        as_of = select_records("run_id as_of", map(vars, runs))
        misdated = (
            vars(source)
            for feed in feeds
            for event, _ in self._span(feed).files(history)
            for source in event.sources
            if source.misdated_as and event.number > self._since
        )
        lines = f"select location, sum(abs(amount)) as at_stake from ({select_kept(history, 'charges', [published])})"
        return {
            "feed_roles": select_rows(_ROLE_TYPES, map(_role_of, feeds)),
            "hourly_values": _union(_HOURLY_TYPES, hourly),
            "price_rows": self._rows_of("price", "reserve_price"),
            "measured_rows": self._rows_of("meter", "telemetry"),
            "row_revisions": _union(_REVISION_TYPES, map(self._revisions, feeds)),
            "misdated_files": "select distinct * from "
            f"({select_records('source_id misdated_as', misdated, misdated_as='DATE')})",
            "earlier_profiles": select_kept(history, "day_profiles", versions),
            "earlier_findings": f"from ({select_kept(history, 'suspect_values', runs)}) join ({as_of}) using (run_id)",
            "confirmed_values": select_rows(
                {"value_key": "VARCHAR"}, ([key] for day in days for key in history.confirmed(day))
            ),
            "accepted_findings": select_rows(
                {"finding": "VARCHAR", "as_of": "BIGINT"},
                [*((name, None) for name in accept), *history.accepted_by_name(self.day.date)],
            ),
            "published_owners": f"from ({select_kept(history, 'registered_locations', [published])}) "
            f"left join ({lines} group by all) using (location)",
            "unexplained_parameters": self._parameters(published, parameters, unexplained),
        }

    @property
    def _feeds(self) -> list[Feed]:
        return [feed for feed in map(self.rulebook.feed, self.rulebook.feeds) if feed.is_stored_by_day]

    @property
    def _since(self) -> int:
        """A correction is a finding only until a version has read it."""
        published = self.history.latest_version(self.day.date)
        return published.as_of if published else 0

    def _span(self, feed: Feed, day: OperatingDay | None = None) -> Span:
        return Span(feed, day or self.day, (day or self.day).start)

    def _recent_days(self) -> tuple[list[Run], list[date]]:
        """The recent versions that kept a profile. While those are few, the days whose rows stand in for one.

        A day that was only ever blocked is never among them.
        """
        history, recent = self.history, days_between(self.day.date - MAX_GAP, self.day.date - DAY)
        versions = [run for day in recent if (run := history.latest_version(day)) and run.file_of("day_profiles")]
        others = [
            day
            for day in recent[-_USUAL_DAYS:]
            if (history.versions(day) or day not in history.runs) and all(day != run.operating_day for run in versions)
        ]
        return versions, others if len(versions) < _ENOUGH_DAYS else []

    def _hourly_on(self, feed: Feed, date_: date) -> str | None:
        span = self._span(feed, self.day.shifted((date_ - self.day.date).days))
        if not (files := span.files(self.history)):
            return None
        sources = select_sources(self.history, (event for event, _ in files))
        return self._hourly(feed, f"(with sources as ({sources}) {select_in_force(self.history, span)})", span.day)

    def _hourly(self, feed: Feed, rows: str, day: OperatingDay) -> str:
        """Each hour's energy, or its mean price. A measurement's gaps take its mean, and a position's count as 0."""
        minutes, is_price = self.rulebook.terms.line_minutes, "price" in feed.validated_as
        per_line = "count(*)" if feed.is_measured or feed.validated_as == "dispatch" else minutes // (feed.minutes or 1)
        value = f"sum({feed.value_column})"
        if is_price or _is_power(feed):
            value = f"r3({value} * {60 if is_price else minutes}, 60 * {per_line})"
        return f"""
            select {literal(day.date)} as operating_day, {_place(feed, day)}, {value} as value, count(*) as row_count,
                bool_or({ESTIMATED if ESTIMATED in feed.column_names else "false"}) as is_estimate,
                arg_min(source_id, line) as source_id, min(line) as line
            from {rows}
            where {feed.period_column} > {literal(day.start)} and {feed.value_column} is not null and {_is_good(feed)}
            group by all
        """

    def _rows_of(self, *roles: str) -> str:
        """Each single value of the day in feeds of these roles. A price's components are values too."""
        selects = []
        for feed in (each for each in self._feeds if each.validated_as in roles):
            unit = next(each.field.unit for each in feed.columns if each.name == feed.value_column)
            names = [each.name for each in feed.numbers if each.field.unit == unit and "price" in roles]
            selects += [
                f"select {_place(feed, self.day)}, {literal(name)} as column_name, {name} as value, source_id, line "
                f"from {feed.name} where {feed.period_column} > {literal(self.day.start)} and {_is_good(feed)}"
                for name in names or [str(feed.value_column)]
            ]
        return _union(_PLACE | {"value": "DECIMAL(15,4)", "column_name": "VARCHAR"}, selects)

    def _revisions(self, feed: Feed) -> str | None:
        """The last change of each row that has had one, beside its base: the row that is published, or else its first.

        An estimate is no base, since replacing it is no correction. A row that a person has put back is not doubted.
        """
        retracted, key = self.history.retracted_by, ", ".join(feed.key)
        files = [each for each in self._span(feed).files(self.history) if each[0].number not in retracted]
        if sum(file.sources for _, file in files) < 2 or files[-1][0].number <= self._since:
            return None
        restoring = self.history.restoring_sources(event.number for event, _ in files)
        return f"""
            with changes as (
                select *, first(struct_pack(value, file, event, is_estimate)) over (
                    partition by {key} order by if(event <= {self._since}, -precedence, precedence)
                ) as base
                from ({select_revisions(self.history, feed, files, only_repeated=True)})
                where content is distinct from before
            )
            select {_place(feed, self.day, "row_subject")}, {", ".join(list(_REVISION_TYPES)[3:-3])},
                if(base.is_estimate, null, base.value) as base_value, base.file as base_file, base.event as base_event
            from changes
            qualify precedence = max(precedence) over (partition by {key}) and event > {self._since}
                and content is not null and earlier_event is not null
                and not list_contains({restoring}::bigint[], source_id)
        """

    def _parameters(self, published: Run | None, now: Mapping[str, str], unexplained: Collection[str]) -> str:
        """Those that differ from the published version's, with all that the run would move. That needs its lines."""
        was, types = published.parameters if published else {}, dict.fromkeys(("name", "was", "now"), "VARCHAR")
        rows = [
            (name, was[name], now[name])
            for name in unexplained
            if name in now and was.get(name, now[name]) != now[name]
        ]
        if not rows:
            return select_nothing(types | types_of("at_stake"))
        return f"""
            select *, (
                select coalesce(sum(abs(coalesce(charges.amount, 0) - coalesce(published.amount, 0))), 0) from charges
                full join ({select_kept(self.history, "charges", [published])}) as published
                    using (location, hour_end, charge_type)
            ) as at_stake from ({select_rows(types, rows)})
        """


def _is_good(feed: Feed) -> str:
    return "quality = 'good'" if "quality" in feed.column_names else "true"


def _is_power(feed: Feed) -> bool:
    return any(each.name == feed.value_column and each.field.unit == "MW" for each in feed.columns)


def _role_of(feed: Feed) -> tuple[object, ...]:
    return feed.name, feed.validated_as, feed.minutes, _is_power(feed), ESTIMATED in feed.column_names


def _place(feed: Feed, day: OperatingDay, subject: str | None = None) -> str:
    seconds = f"epoch_ms({feed.period_column}) // 1000 - {int(day.start.timestamp())}"
    return (
        f"{literal(feed.name)} as feed, {subject or feed.subject_column or literal(feed.name)} as subject, "
        f"(({seconds} - 1) // {day.line.seconds} + 1)::integer as hour"
    )


def _union(types: Mapping[str, str], selects: Iterable[str | None]) -> str:
    return " union all by name ".join(f"({each})" for each in (select_nothing(types), *selects) if each)
