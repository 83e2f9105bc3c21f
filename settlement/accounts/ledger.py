"""Opens a database in which any model of sql/accounts/ can be built, from the log and a date."""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import partial

from settlement.accounts.rules import AccountRules, todays_rules
from settlement.common.builder import Answer, Builder, Model
from settlement.common.database import literal, select_nothing, select_rows
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.store.events import Approval, BaseEvent, Close, Ingest, Invoicing, Match, Run, SetOff, WriteOff
from settlement.store.feed_rows import select_received, select_stored, select_whole_feed
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import Journal
from settlement.store.stored import select_indexed, select_kept

# Years of invoice lines are only ever filtered or summed, so they are not copied.
_VIEWS = ("billed_lines", "booked_lines")
_RECEIVED = {"payments": "payments", "details": "participant_details", "charges": "manual_charges"}
_SET_OFFS = types_of("event", "participant", "amount") | {"set_off_on": "DATE"}
_SET_OFFS |= {"debit_invoice": "BIGINT", "credit_invoice": "BIGINT"}
_BATCHES = types_of("run_id", "invoice_date") | {"batch": "BIGINT", "cancels_batch": "BIGINT", "is_standing": "BOOLEAN"}
_UNBILLED_COLUMNS = "operating_day month version stage run_id earlier_run_id"
_RUN_LINES = "event payment_run payment_id paid_on invoice_number participant amount debit_invoice account"
_MATCHES = "event payment_id participant payer invoice reverses meaning"
_WRITE_OFFS = "event invoice_number amount against written_off_on bills_interest"
_TYPES = dict.fromkeys(("payment_run", "account", "payer", "meaning", "against", "made_by"), "VARCHAR")
_TYPES |= {"debit_invoice": "BIGINT", "written_off_on": "DATE", "bills_interest": "BOOLEAN", "is_approved": "BOOLEAN"}


class Ledger(Builder):
    """The accounts as they stand on a date, by today's `rules` unless others are given.

    `chosen` limits a set-off to some invoices. `charge_limit` and `needs_approval` are the settings for approvals.
    """

    def __init__(
        self,
        history: History,
        on: date,
        rules: AccountRules | None = None,
        *,
        chosen: Sequence[int] = (),
        charge_limit: Decimal | None = None,
        needs_approval: bool = False,
    ) -> None:
        self.history, self.on, self.rules = history, on, rules or todays_rules()
        feeds, closes = BUILT_IN.account_feeds, history.of_kind(Close)
        asked = f"""
            select {literal(on)} as as_at, {[*map(int, chosen)] or "null"}::bigint[] as chosen,
                {literal(charge_limit)}::decimal(18, 2) as charge_limit, {literal(needs_approval)} as needs_approval
        """
        models: dict[str, Model] = {
            **unbilled_tables(history, history.unbilled),
            **self.rules.models,
            **{name: partial(select_whole_feed, history, name) for name in (*feeds, "locations")},
            **{f"received_{name}": partial(select_received, history, feeds[x]) for name, x in _RECEIVED.items()},
            **{name: partial(select_kept, history, name, closes) for name in ("closed_months", "closed_entries")},
            "asked": asked,
            "books": f"select {1 if history.scope == 'market' else -1} as side",
            "ingests": self._select_ingests,
            "retracted_charges": self._select_retracted_charges,
            "batches": self._select_batches,
            "recorded_invoices": self._select_invoices,
            "billed_lines": lambda: select_kept(history, "invoice_lines", history.of_kind(Invoicing)),
            "set_offs": self._select_set_offs,
            "run_lines": self._select_run_lines,
            "matches": partial(_select_events, _MATCHES, history.of_kind(Match)),
            "write_offs": partial(_select_events, _WRITE_OFFS, history.of_kind(WriteOff)),
            "closes": partial(_select_events, "event month run_id", closes),
            "published_days": lambda: select_rows(types_of("operating_day"), zip(history.published_days)),
            "pool_weights": self._select_pool_weights,
            "exposure_totals": partial(self._select_totals, "exposure_days"),
            "estimate_totals": partial(self._select_totals, "estimate_days"),
            "estimate_locations": partial(self._select_of_days, "registered_locations", "estimate_days"),
        }
        super().__init__(models, self.rules.macros, history.readable_folders, views=_VIEWS)

    def afresh(self, model: str, **given: Model) -> Answer:
        """A model's rows for these `given` tables, which no other model may have read."""
        for name, rows in given.items():
            self.replace(name, rows)
        return self.query(str(self.models[model]))

    def name_accounts(self, books: Journal, of_charges: Mapping[str, str]) -> None:
        """Gives the journal its table `accounts`."""
        named = [(name, True, getattr(books, name)) for name in Journal.model_fields if name != "accounts"]
        named += [(name, False, account) for name, account in of_charges.items()]
        self.provide("accounts", select_rows({"name": "VARCHAR", "is_ledger": "BOOLEAN", "account": "VARCHAR"}, named))

    def _select_batches(self) -> str:
        standing = {each.number for each in self.history.standing_batches}
        rows = (
            (each.run_id, each.invoice_date, each.number, each.cancels, each.number in standing)
            for each in self.history.of_kind(Invoicing)
        )
        return select_rows(_BATCHES, rows)

    def _select_invoices(self) -> str:
        columns = "invoice_number participant total cancels due_date event"
        return f"select * rename (event as batch) from ({select_indexed(self.history, columns, 'invoices')})"

    def _select_ingests(self) -> str:
        """Those of the accounts' feeds: the command that made each, and whether a second person has approved it."""
        query = "select distinct event from sources where feed in (select value from json_each(:feeds))"
        approved = {each.ingest for each in self.history.of_kind(Approval)}
        rows = (
            {"event": each.number, "made_by": each.made_by, "is_approved": each.number in approved}
            for each in self.history.events(Ingest, query, feeds=tuple(_RECEIVED.values()))
        )
        retractions = (
            {"event": each, "made_by": None, "is_approved": True}
            for each in approved & {*self.history.retracted_by.values()}
        )
        return select_records("event made_by is_approved", [*rows, *retractions], **_TYPES)

    def _select_retracted_charges(self) -> str:
        """Each with the event that retracted it."""
        history, feed = self.history, BUILT_IN.account_feeds["manual_charges"]
        selects = (
            f"select charge_id, {by} from ({select_stored(history, feed, [file])})"
            for event, file in history.files_of(feed.name)
            if (by := history.retracted_by.get(event.number))
        )
        return " union all ".join([select_nothing({"charge_id": "VARCHAR", "event": "BIGINT"}), *selects])

    def _select_run_lines(self) -> str:
        rows = (
            vars(run) | vars(line) | {"event": run.number, "payment_id": run.id_of(line)}
            for run in self.history.payment_runs
            for line in run.lines
        )
        return select_records(_RUN_LINES, rows, **_TYPES)

    def _select_of_days(self, table: str, days: str) -> str:
        """A table of the latest versions of the days that a model lists."""
        wanted = self.query(f"select operating_day from {days}").values()
        return select_kept(self.history, table, map(self.history.latest_version, wanted))

    def _select_totals(self, days: str) -> str:
        lines = self._select_of_days("charges", days)
        return f"select operating_day, location, charge_type, sum(amount) as amount from ({lines}) group by all"

    def _select_set_offs(self) -> str:
        rows = (
            (each.number, each.participant, pair.amount, each.set_off_on, pair.debit_invoice, pair.credit_invoice)
            for each in self.history.of_kind(SetOff)
            for pair in each.pairs
        )
        return select_rows(_SET_OFFS, rows)

    def _select_pool_weights(self) -> str:
        """Each participant's weight over a day, in the pools that manual charges name."""
        history = self.history
        selects = [select_nothing(types_of("weights_day", "pool", "participant") | {"weight": "DECIMAL(18,3)"})]
        named = "select distinct weights_day, pool from manual_charges where kind = 'allocation'"
        for day, pool in self.query(named).fetchall():
            run = history.latest_version(day)
            if run and (table := rulebook_of(history, run).tables.get(f"{pool}_shares")):
                weight = next(name for name in table.columns if name.endswith("_sum_mw"))
                selects.append(
                    f"select {literal(day)}, {literal(pool)}, participant, sum({weight}) "
                    f"from ({select_kept(history, table, [run])}) "
                    f"join ({select_kept(history, 'registered_locations', [run])}) using (location) group by all"
                )
        return " union all ".join(selects)


def _select_events(columns: str, events: Sequence[BaseEvent]) -> str:
    return select_records(columns, (vars(each) | {"event": each.number} for each in events), **_TYPES)


def unbilled_tables(history: History, runs: Sequence[Run]) -> dict[str, Model]:
    """The model `version_lines` for these versions, and those that it reads."""
    pairs = [(run, history.version_before(run)) for run in runs]
    versions = {run.number: run for pair in pairs for run in pair if run}.values()
    unbilled = [vars(run) | {"earlier_run_id": earlier and earlier.run_id} for run, earlier in pairs]

    def accounts_of(run: Run) -> str:
        """A version may share an earlier one's file of locations, whose rows have that one's id."""
        registered = select_kept(history, "registered_locations", [run])
        return f"select {run.run_id} as run_id, location, operator_account from ({registered}) where operator_account"

    no_accounts = select_nothing(types_of("run_id", "location", "operator_account"))
    return {
        "unbilled_versions": lambda: select_records(_UNBILLED_COLUMNS, unbilled, earlier_run_id="BIGINT"),
        "version_charges": lambda: select_kept(history, "charges", versions),
        "operator_accounts": lambda: " union all ".join([no_accounts, *map(accounts_of, versions)]),
        "version_lines": BUILT_IN.models_in("billing")["version_lines"],
    }
