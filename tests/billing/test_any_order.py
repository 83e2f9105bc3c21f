"""Whatever is done in whatever order, the books stay right."""

import re
import shutil
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import Phase, settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

import settlement
from tests.support.market import overrun

DAYS = ("2013-06-12", "2013-06-13")


class Books(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.store = self.folder / "store"
        with (settlement.init(self.store) / "settlement.toml").open("a") as file:
            file.write("[invoices]\nhold_stale = false\n")
        self.ingests, self.decided, self.published, self.seen = [], [], set(), set()

    def rows(self, query):
        return {tuple(row.values()) for row in settlement.sql(query, store=self.store).to_pylist()}

    def send(self, path):
        try:
            event = settlement.ingest(path, store=self.store).event
        except settlement.RefusedInputError as refused:
            assert all("--again" in each.message for each in refused.problems)
            event = settlement.ingest(
                sorted(path.iterdir()) if path.is_dir() else path, again=True, store=self.store
            ).event
        if event:
            self.ingests.append(event)

    @initialize()
    def begin(self):
        for day in DAYS:
            self.ingest_a_day(day)
        self.run(DAYS[0], None)
        self.dispute(DAYS[0], 40, "beyond_control", "grant part")

    @rule(day=st.sampled_from(DAYS))
    def ingest_a_day(self, day):
        self.send(overrun(day).write(self.folder / day))

    @rule(day=st.sampled_from(DAYS), mwh=st.integers(1, 400_000), owner=st.sampled_from(["G_OWNER", "BUYER"]))
    def correct_and_rerun(self, day, mwh, owner):
        self.correct(day, mwh, owner)
        self.run(day, None)

    @rule(day=st.sampled_from(DAYS), mwh=st.integers(1, 400_000), owner=st.sampled_from(["G_OWNER", "BUYER"]))
    def correct(self, day, mwh, owner):
        (self.folder / "meter.csv").write_text(f"location,hour_end,mwh\nL,{day} 01:00,{mwh}e-3\n")
        header = "location,participant,kind,price_node,effective_from"
        (self.folder / "locations.csv").write_text(f"{header}\nG,{owner},resource,N,{day}\n")
        self.send([self.folder / "meter.csv", self.folder / "locations.csv"])

    @precondition(lambda self: self.ingests)
    @rule(back=st.integers(0, 2))
    def retract(self, back):
        settlement.retract(self.ingests.pop(-1 - back % len(self.ingests)), reason="Mistake", store=self.store)

    @rule(day=st.sampled_from(DAYS), stage=st.sampled_from([None, "S53", "S120"]))
    def run(self, day, stage):
        if (
            settlement.run(day, stage=stage, accept=["suspect_value"], reason="Made up", store=self.store)[0].outcome
            == "published"
        ):
            self.published.add(day)
        lines = self.rows("select * replace (epoch(hour_end) as hour_end) from charge_history")
        assert self.seen <= lines, "an old version changed"
        self.seen = lines

    @rule(
        day=st.sampled_from(DAYS),
        minute=st.integers(2, 59),
        ground=st.sampled_from(["beyond_control", "data"]),
        decision=st.sampled_from(["grant", "grant part", "deny", "withdraw", None]),
    )
    def dispute(self, day, minute, ground, decision):
        day = day if day in self.published else DAYS[0]
        location = "L" if ground == "data" else "G"
        opened = settlement.open_dispute(
            day, location, ground=ground, end=f"00:{minute:02}", note="x", store=self.store
        )
        if decision:
            part = {"start": f"00:{minute // 2:02}"} if decision == "grant part" else {}
            getattr(settlement, f"{decision.split()[0]}_dispute")(opened.dispute_id, note="x", store=self.store, **part)
            self.decided.append(opened.dispute_id)

    @precondition(lambda self: self.decided)
    @rule(back=st.integers(0, 2), grants_again=st.booleans(), reruns=st.booleans())
    def reverse(self, back, grants_again, reruns):
        dispute_id = self.decided.pop(-1 - back % len(self.decided))
        dispute = settlement.reverse_dispute(dispute_id, note="x", store=self.store)
        if reruns:
            self.run(str(dispute.operating_day), None)
        if grants_again:
            settlement.grant_dispute(dispute_id, end="00:01", note="x", store=self.store)
            self.decided.append(dispute_id)

    def check_causes(self):
        """They add up to each participant's difference, and each dispute is worth its own and no more."""
        gains = Counter()
        for day, version in self.rows("select distinct operating_day, version from statements where version > 1"):
            sums = Counter()
            for row in settlement.diff(day, version - 1, version, by_cause=True, store=self.store).by_cause.to_pylist():
                assert "no recorded cause" not in row["cause"]
                sums[row["participant"]] += row["difference"]
                for dispute_id in re.findall(r"D-\d+", row["cause"]):
                    gains[dispute_id, row["participant"]] -= row["difference"]
            assert {each for each in sums.items() if each[1]} == self.rows(
                "select participant, difference from statements "
                f"where operating_day = '{day}' and version = {version} and difference <> 0"
            )
        for dispute in settlement.list_disputes(store=self.store):
            assert dispute.worth.is_actual or dispute.state == "open" or dispute.ground == "data"
            if dispute.state != "open":
                cancelled = dispute.worth.by_version.get(None, 0)  # Every day has been run, so nothing is pending.
                assert (dispute.worth.amount or 0) - cancelled == gains[dispute.dispute_id, dispute.participant]

    @rule()
    def invoice(self):
        result = settlement.invoice("2013-07-01", store=self.store)
        assert not result.is_blocked
        assert sum(invoice.total for invoice in result.invoices) == 0
        totals = "select participant, sum(total) from {} group by 1 having sum(total) <> 0"
        assert self.rows(totals.format("invoices")) == self.rows(totals.format("statements where is_latest"))

    @invariant()
    def the_kept_status_is_what_the_whole_log_gives(self):
        if self.published:
            kept = settlement.status(store=self.store)
            shutil.rmtree(self.store / ".cache")
            assert kept == settlement.status(store=self.store)

    def teardown(self):
        if self.published:
            for day in sorted(self.published):
                self.run(day, None)
            if all(day.state != "blocked" for day in settlement.status(store=self.store)):
                self.check_causes()
            self.invoice()
            verified = settlement.verify(replay=True, store=self.store)
            assert verified.faults == ()
            assert len(verified.replays) == len(self.rows("select distinct operating_day, version from statements"))
        shutil.rmtree(self.folder)


@pytest.mark.long
def test_the_books_stay_right_in_any_order():
    run_state_machine_as_test(Books, settings=settings(max_examples=6, stateful_step_count=12, phases=[Phase.generate]))
