"""Opens a database in which any model of sql/shadow/ can be built, from the log and a question."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property, partial
from itertools import groupby

import pyarrow as pa

from settlement.common.builder import Builder, Model
from settlement.common.database import literal, select_rows
from settlement.readers.description import squashed
from settlement.rules.calendar import DAY
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.runs.arrivals import lacking_feeds
from settlement.shadow.given_bill import GivenBill
from settlement.store.events import Claim, DataFile, Ingest, Run
from settlement.store.feed_rows import in_force, select_sources, select_stored, select_whole_feed
from settlement.store.history import History
from settlement.store.rulebooks import charges_in, rulebook_of
from settlement.store.settings import RESETTLEMENT
from settlement.store.store import Store
from settlement.store.stored import select_kept

STATEMENTS, INVOICES = "received_statements", "received_invoices"
# The tables of our versions that are read, by the names that the SQL has for them.
OUR_TABLES = {
    "our_charges": "charges",
    "our_locations": "registered_locations",
    "our_pools": "pool_hours",
    "our_intervals": "billable_intervals",
    "our_hours": "hourly_quantities",
    "our_hourly_prices": "hourly_prices",
}

_VIEWS = ("statement_rows", "our_energy", "our_intervals", "our_hours", "our_hourly_prices", "our_charges")
_DAYS_WATCHED = 31 * DAY
_TEXT, _FLAG, _COUNT = "VARCHAR", "BOOLEAN", "BIGINT"
_VERSIONS = types_of("operating_day", "run_id", "version") | {"our_stage": _TEXT, "reached_stage": _TEXT}
_VERSIONS |= {"reached": _COUNT, "hours": _COUNT, "is_estimate": _FLAG}
_RULES = types_of("run_id", "charge_type", "pool") | {"needs_whole_market": _FLAG, "lacking": _TEXT}
_CHARGE_NAMES = {"their_charge": _TEXT, "charge_type": _TEXT, "is_known": _FLAG, "is_carried": _FLAG}
_THEIRS = "coalesce(stage, '') as their_stage, charge_type as their_charge"


@dataclass(frozen=True)
class Question:
    """What to compare: a `bill` that is given, or else the kept ones from `first` to `last`.

    `stage` picks a statement, or is the stage of a given one that has none.
    `since` is the stage to show changes from.
    With `only_days`, the other days are passed over, and no period is stated for the invoices.
    """

    first: date | None = None
    last: date | None = None
    bill: GivenBill | None = None
    stage: str | None = None
    since: str | None = None
    version: int | None = None
    participant: str | None = None
    tolerance: Decimal = Decimal("0.01")
    only_days: frozenset[date] | None = None


def billed_days(history: History, within: timedelta, of: datetime | None = None) -> set[date]:
    """The days of the statements and invoices that came so long before a moment, by default that of the latest."""
    every = [each for feed in (STATEMENTS, INVOICES) for each in history.files_of(feed)]
    kept = [(event.recorded_at, file) for event, file in every if event.number not in history.retracted_by]
    last = of or max((moment for moment, _ in kept), default=None)
    return {day for moment, file in kept if last and last - moment <= within for day in file.starts_on or ()}


class Comparison(Builder):
    """`estimates` has, for days that are not settled, the rows of OUR_TABLES as they would be now."""

    def __init__(
        self, store: Store, history: History, question: Question, estimates: Mapping[str, pa.Table] | None = None
    ) -> None:
        self.store, self.history, self.question, self._estimates = store, history, question, estimates or {}
        self.settings, bill = store.settings.reconcile, question.bill
        self.first, self.last = question.first or date.min, question.last or date.max
        if bill and bill.days:
            self.first = min(question.first or date.max, bill.days[0])
            self.last = max(question.last or date.min, bill.days[-1])
        models: dict[str, Model] = {
            **BUILT_IN.models_in("shadow"),
            **{name: partial(self._select_ours, table) for name, table in OUR_TABLES.items()},
            "asked": self._select_asked,
            "stages": lambda: select_rows({"stage_rank": _COUNT, "stage": _TEXT}, enumerate(store.settings.stages)),
            "statement_rows": self._select_statements,
            "invoice_rows": self._select_invoices,
            "bill_sources": self._select_sources,
            "stage_names": self._select_stage_names,
            "location_names": self._select_location_names,
            "charge_names": self._select_charge_names,
            "versions": lambda: select_rows(_VERSIONS, self._versions()),
            "charge_rules": lambda: select_rows(_RULES, self._charge_rules()),
            "claimed_lines": self._select_claimed,
            "fuel_costs": partial(select_whole_feed, history, "fuel_costs"),
            **{f"{name}_estimated": rows for name, rows in self._estimates.items()},
            **({"given_rows": bill.rows} if bill else {}),
        }
        macros = "\n".join([BUILT_IN.macros, *BUILT_IN.models_in("shadow/macros").values()])
        super().__init__(models, macros, history.readable_folders, store.settings.timezone, views=_VIEWS)

    @cached_property
    def runs(self) -> list[Run]:
        """Every version of the days in question."""
        days = [day for day in self.history.published_days if self.first <= day <= self.last]
        return [run for day in days for run in self.history.versions(day)]

    @cached_property
    def _watched(self) -> tuple[date, date]:
        """A carried charge is held against the days around it."""
        margin = _DAYS_WATCHED * bool(self.settings.carried)
        return max(self.first, date.min + margin) - margin, min(self.last, date.max - margin) + margin

    @cached_property
    def _watched_runs(self) -> list[Run]:
        first, last = self._watched
        around = [
            day for day in self.history.published_days if first <= day <= last and not self.first <= day <= self.last
        ]
        return [*self.runs, *filter(None, map(self.history.latest_version, around))]

    def _kept_files(self, feed: str) -> list[tuple[Ingest, DataFile]]:
        first, last = self._watched
        files = self.history.files_of(feed)
        return [
            (event, file)
            for event, file in files
            if event.number not in self.history.retracted_by
            # An invoice may be replaced by one for other days.
            and (feed == INVOICES or not file.days or (file.days[0] <= last and first <= file.days[1]))
        ]

    def wrong_totals(self) -> list[str]:
        """Before store format 4, a bill whose total was not the sum of its lines was kept, with this remark."""
        used = self.query(
            "select source_id from placed_parts union select source_id from invoice_rows, asked "
            "where operating_day between first_day and last_day"
        ).values()
        sources = {
            x.source_id: x for feed in (STATEMENTS, INVOICES) for e, _ in self._kept_files(feed) for x in e.sources
        }
        said = [
            f"{sources[at].name}: {each}." for at in sorted({*used} & sources.keys()) for each in sources[at].remarks
        ]
        return [each for each in said if ": it gives its total as " in each]

    def our_name(self, kind: str, theirs: str) -> str:
        """Ours for a `location` or a `charge_type` as they write it, or the same if it is ours already."""
        query = {
            "location": "select their_location, place from placed_parts",
            "charge_type": "select their_charge, charge_type from charge_names",
        }[kind]
        return str(dict(self.query(f"select distinct * from ({query})").fetchall()).get(theirs, theirs))

    def _select_asked(self) -> str:
        question, bill = self.question, self.question.bill
        given = {
            "first_day": (self.first, "date"),
            "last_day": (self.last, "date"),
            "stated_first": (None if question.only_days else question.first, "date"),
            "stated_last": (None if question.only_days else question.last, "date"),
            "has_period": (bool(question.first or question.last), _FLAG),
            "given": (bill.document if bill else None, _TEXT),
            "asked_stage": (self._our_stage(question.stage), _TEXT),
            "since": (self._our_stage(question.since), _TEXT),
            "asked_version": (question.version, _COUNT),
            "asked_participant": (question.participant, _TEXT),
            "tolerance": (question.tolerance, "decimal(18, 4)"),
            "large_amount": (self.settings.large_amount, "decimal(18, 2)"),
            "their_sign": (1 if self.settings.positive == "charge" else -1, "integer"),
            "is_own_store": (self.history.scope != "market", _FLAG),
        }
        columns = [f"({literal(value)})::{kind} as {name}" for name, (value, kind) in given.items()]
        days = f"[{', '.join(map(literal, sorted(question.only_days)))}]" if question.only_days else "null"
        return f"select {', '.join(columns)}, {days}::date[] as only_days"

    def _select_kept(self, feed: str) -> str:
        files = (file for _, file in self._kept_files(feed))
        return select_stored(self.history, self.history.feeds.get(feed) or BUILT_IN.feeds[feed], files)

    def _select_given(self) -> str:
        stage = literal(self.question.stage)
        return f"select * replace (coalesce(stage, {stage}) as stage) from given_rows"

    def _select_statements(self) -> str:
        bill, (first, last) = self.question.bill, self._watched
        rows = (
            f"from ({self._select_kept(STATEMENTS)}) where operating_day between {literal(first)} and {literal(last)}"
        )
        if bill and bill.document == "statement":
            others = f"{rows} and operating_day not in ({', '.join(map(literal, bill.days))})"
            rows = self._select_given() + f" union all by name ({others})" * bool(self.settings.carried)
        # A row that withdraws its key replaces the earlier ones, and adds nothing.
        return f"""select * exclude (stage, location, charge_type) replace (if(deleted, 0, amount) as amount),
            {_THEIRS}, coalesce(location, '') as their_location from ({rows})"""

    def _select_invoices(self) -> str:
        bill, sources = self.question.bill, select_sources(self.history, (e for e, _ in self._kept_files(INVOICES)))
        kept = in_force(BUILT_IN.feeds[INVOICES], f"({self._select_kept(INVOICES)}) join ({sources}) using (source_id)")
        rows = f"select {', '.join(BUILT_IN.feeds[INVOICES].column_names)}, source_id, line from ({kept})"
        if bill and bill.document == "invoice":
            rows += f" anti join given_rows using (invoice_id) union all by name ({self._select_given()})"
        is_wanted = not bill or bill.document == "invoice"
        return f"select * exclude (stage, charge_type), {_THEIRS} from ({rows}) where {is_wanted}"

    def _select_sources(self) -> str:
        events = (event for feed in (STATEMENTS, INVOICES) for event, _ in self._kept_files(feed))
        files = enumerate(self.question.bill.files if self.question.bill else ())
        given = select_rows(types_of("source_id", "file", "precedence"), ((at, name, 0) for at, name in files))
        return f"{select_sources(self.history, events)} union all by name {given}"

    def _their_names(self, column: str, *tables: str) -> list[str]:
        return self.query(" union ".join(f"select distinct {column} from {table}" for table in tables)).values()

    def _our_stage(self, theirs: str | None) -> str | None:
        ours = {each: each for each in (*self.store.settings.stages, RESETTLEMENT)} | self.settings.stages
        return theirs and {squashed(name): stage for name, stage in ours.items()}.get(squashed(theirs), theirs)

    def _select_stage_names(self) -> str:
        names = self._their_names("their_stage", "statement_rows", "invoice_rows")
        return select_rows({"their_stage": _TEXT, "stage": _TEXT}, ((each, self._our_stage(each)) for each in names))

    def _select_location_names(self) -> str:
        def ours(name: str) -> str:
            # Our own statements put an apostrophe before text that a spreadsheet would run.
            return self.settings.locations.get(name) or name[name.startswith(("'=", "'+", "'-", "'@")) :]

        names = self._their_names("their_location", "statement_rows")
        return select_rows({"their_location": _TEXT, "name": _TEXT}, ((each, ours(each)) for each in names))

    def _select_charge_names(self) -> str:
        known = {*self.store.rules.charge_types, *charges_in(self.history, self.runs)}
        ours = {
            squashed(name): each for name, each in ({each: each for each in known} | self.settings.charge_types).items()
        }
        carried = {ours.get(key, key) for key in map(squashed, self.settings.carried)}
        rows = (
            (name, ours.get(key, name), key in ours, ours.get(key, key) in carried)
            for name in self._their_names("their_charge", "statement_rows", "invoice_rows")
            for key in [squashed(name)]
        )
        return select_rows(_CHARGE_NAMES, rows)

    def _select_ours(self, table: str) -> str:
        runs = self.runs if table in ("charges", "pool_hours") else self._watched_runs
        # A version may share or patch an earlier one's file, so the nth versions of the days are read together.
        alike = groupby(sorted(runs, key=lambda run: run.version or 0), lambda run: run.version)
        rows = " union all ".join(
            f"select kept.* replace (ids.run_id as run_id) from ({select_kept(self.history, table, each)}) as kept "
            f"join ({select_records('operating_day run_id', map(vars, each))}) as ids using (operating_day)"
            for each in [list(each) for _, each in alike] or [[]]
        )
        return rows + f" union all by name from {table}_estimated" * (table in self._estimates)

    def _versions(self) -> Iterator[tuple[object, ...]]:
        stages, reached = list(self.store.settings.stages), dict[date, int]()
        for run in self._watched_runs:
            day = run.operating_day
            reached[day] = max(reached.get(day, 0), stages.index(run.stage) if run.stage in stages else 0)
            hours = len(self.store.operating_day(day).hour_ends)
            yield day, run.run_id, run.version, run.stage, stages[reached[day]], reached[day], hours, False
        if estimated := self._estimates.get("registered_locations"):
            for each in estimated.group_by(["operating_day", "run_id"]).aggregate([]).to_pylist():
                yield each["operating_day"], each["run_id"], 0, None, None, 0, 0, True

    def _charge_rules(self) -> Iterator[tuple[object, ...]]:
        """A market's store works everything out, so only a participant's has any."""
        for run in self.runs if self.history.scope != "market" else ():
            rulebook = rulebook_of(self.history, run)
            lacking = lacking_feeds(self.history, rulebook, self.store.settings.feeds, run.as_of)
            for name, charge in rulebook.charges.items():
                pool = charge.pays_for if "pool_hours" in rulebook.kept_tables else None
                yield run.run_id, name, pool, charge.needs_whole_market, " and ".join(lacking.get(name, ())) or None

    def _select_claimed(self) -> str:
        lines = (
            vars(line)
            | {"claim_id": claim.claim_id, "operating_day": claim.operating_day, "place": line.location or ""}
            for claim in self.history.of_kind(Claim)
            for line in claim.lines
        )
        money = dict.fromkeys(("their_amount", "our_amount"), "DECIMAL(18,2)")
        columns = "claim_id operating_day place charge_type hour_end their_amount our_amount"
        return select_records(columns, lines, claim_id=_TEXT, place=_TEXT, **money)
