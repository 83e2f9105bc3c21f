"""The one runner for rule scenarios: real files, the real log and the real SQL, without gates or documents."""

import tempfile
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path

from settlement.intake.appending import append_files
from settlement.readers.naming import find_files
from settlement.rules.parameters import parse_overrides
from settlement.runs.steps import Request, Settling
from settlement.store.store import Store


class Scenario(ExitStack):
    def __init__(self, market, overrides=None, waive=(), accept=()):
        super().__init__()
        folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        store = Store.open(folder / "store", or_new=True)
        files, _ = find_files([market.write(folder / "inputs")], outside=store.root)
        append_files(store, files)
        with store.settings_path.open("a") as settings:
            settings.write('[feeds]\noccasional = ["reserves", "day_ahead_reserves"]\n')
        self.market = market
        what_if = parse_overrides(overrides or {}, store.rules.parameters)
        self.settling = self.enter_context(Settling(store, Request(market.day.date, accept=accept), what_if=what_if))
        self.tariff, self.builder = self.settling.tariff, self.settling.builder
        self.builder.build(["waivers"])
        for location, span in waive:
            self.builder.connection.execute(
                "insert into waivers values ('D-0001', ?, ?, ?)", [location, *market.bounds(span)]
            )

    def rows(self, table, columns, where="true"):
        return self.builder.query(f"select {columns} from {table} where {where} order by all").fetchall()

    def lines(self, charge_type):
        """Amounts as text, by location and the hour's number."""
        hour = f"(epoch(hour_end)::bigint - {int(self.market.day.start.timestamp())}) // 3600"
        found = self.rows(charge_type, f"location, {hour}, amount::decimal(18, 2)", "amount is distinct from 0")
        return {(location, number): str(amount) for location, number, amount in found}

    def value(self, table, column, location="G", at="00:05", period="interval_end"):
        where = f"location = '{location}' and {period} = '{self.market.at(at)}'"
        [(value,)] = self.rows(table, column, where)
        return format(value.normalize(), "f") if isinstance(value, Decimal) else value

    def hourly(self, table, column, location="G", hour=1):
        return self.value(table, column, location, f"{hour}:00", "hour_end")

    def gate(self, gate, accept=()):
        """The checks that did not pass, by name. These days have no reserves unless a test is about them."""
        accept = (*self.settling.request.accept, *accept)
        self.settling.request, self.settling.checks = Request(self.settling.day, accept=accept), []
        self.settling.check(gate)
        return {check.name: check for check in self.settling.checks if check.outcome != "passed"}
