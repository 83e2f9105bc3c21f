"""Opens a database in which any model of sql/accounts/ can be built, from the log and a date."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial

from settlement.common.builder import Builder, Model
from settlement.common.database import literal, select_nothing, select_rows
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.store.events import Close, Invoicing, Run, SetOff
from settlement.store.feed_rows import select_whole_feed
from settlement.store.history import History
from settlement.store.rulebooks import rulebook_of
from settlement.store.settings import Journal
from settlement.store.stored import select_kept

LEDGERS = ("receivable", "payable", "clearing", "cash", "unmatched", "accrued")

# Years of invoice lines are only ever filtered or summed, so they are not copied.
_VIEWS = ("billed_lines", "booked_lines")
_ISSUED = types_of("invoice_number", "participant", "total", "cancels", "due_date") | {"batch": "BIGINT"}
_SET_OFFS = types_of("event", "participant", "amount") | {"set_off_on": "DATE"}
_SET_OFFS |= {"debit_invoice": "BIGINT", "credit_invoice": "BIGINT"}
_BATCHES = types_of("run_id", "invoice_date") | {"batch": "BIGINT", "cancels_batch": "BIGINT", "is_standing": "BOOLEAN"}
_UNBILLED_COLUMNS = "operating_day version stage run_id earlier_run_id"


class Ledger(Builder):
    """The accounts as they stand on a date. `chosen` limits a set-off to some invoices."""

    def __init__(self, history: History, on: date, *, chosen: Sequence[int] = ()) -> None:
        self.history, self.on = history, on
        batches, closes = history.of_kind(Invoicing), history.of_kind(Close)
        days = [(day,) for day in history.published_days]
        models: dict[str, Model] = {
            **BUILT_IN.models_in("accounts"),
            **{name: partial(select_whole_feed, history, name) for name in (*BUILT_IN.account_feeds, "locations")},
            **{name: partial(select_kept, history, name, closes) for name in ("closed_months", "closed_entries")},
            **unbilled_tables(history, history.unbilled),
            "asked": lambda: f"select {literal(on)} as as_at, {[*map(int, chosen)] or 'null'}::bigint[] as chosen",
            "books": lambda: f"select {1 if history.scope == 'market' else -1} as side",
            "batches": self._select_batches,
            "recorded_invoices": self._select_invoices,
            "billed_lines": partial(select_kept, history, "invoice_lines", batches),
            "set_offs": self._select_set_offs,
            "closes": partial(select_records, "month", [vars(each) for each in closes]),
            "published_days": partial(select_rows, types_of("operating_day"), days),
            "pool_weights": self._select_pool_weights,
        }
        super().__init__(models, BUILT_IN.macros, history.readable_folders, views=_VIEWS)

    def name_accounts(self, books: Journal, of_charges: Mapping[str, str]) -> None:
        """Gives the journal its table `accounts`."""
        named = [(name, True, getattr(books, name)) for name in LEDGERS]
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
        rows = (
            (
                each.invoice_number,
                each.participant,
                each.total,
                each.cancels,
                each.due_date or batch.due_date,
                batch.number,
            )
            for batch in self.history.of_kind(Invoicing)
            for each in batch.invoices
        )
        return select_rows(_ISSUED, rows)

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
