"""A command that dies at any point leaves the old state or the new, and repeating it ends in the new."""

import random
import re
import signal
import time
from functools import partial

import pytest

import settlement
from settlement.store.log import Log
from settlement.store.store import Store
from settlement.warehouse.build import is_up_to_date
from tests.support.market import meter_of_l, overrun
from tests.support.processes import die_holding_the_progress_bars_lock, fail_at, finish, limit_file_size, start
from tests.support.shell import Shell, contents

DAY = "2013-06-12"
NAMES = ("first ingest", "ingest", "run", "invoice")

pytestmark = pytest.mark.long


def facts(store):
    """All that a user could tell apart, without the times and ids that differ from run to run."""
    if not (store / "settlement.toml").exists():
        return None
    tables = (
        "select summary, row_number() over (order by event) from events where summary not like '%unchanged'",
        "select * exclude (file) from meter_history",
        "from charge_history",
        "from invoice_lines",
    )
    lists = ", ".join(f"(select list(found::text order by found::text) from ({each}) as found)" for each in tables)
    answers = [column[0].as_py() for column in settlement.sql(f"select {lists}", store=store).columns]
    return answers[0] and (answers, contents(store / "statements"), contents(store / "invoices"))


def is_warehouse_current(store):
    return is_up_to_date(store / "warehouse.duckdb", Log(store))


class Trial:
    """One command, with the state before it, the state after it, and the steps that it takes undisturbed."""

    def __init__(self, before, words, folder):
        self.before, self.words = before, words
        self.after = self.fresh(folder)
        began = time.monotonic()
        assert self.attempt(self.after, partial(fail_at, 0, None)) == 0, self.said
        self.seconds = time.monotonic() - began
        self.steps = [line.split()[1:] for line in self.said.splitlines() if line.startswith("step ")]
        self.old, self.new = facts(before.store), facts(self.after.store)
        assert self.old != self.new
        self.recovered = set()

    def distinct_steps(self, fault):
        """A run does the same to each of its tables. Of such steps, a kill is tried at the last, and else the first."""
        alike = {}
        for number, step in enumerate(self.steps, 1):
            before = self.steps[number - 2][0] if number > 1 else ""
            kind = re.sub(r"data/\w+|/\w\w/|[0-9a-f]{16,}|\w+(?=\.csv)", "", " ".join([before, *step]))
            alike.setdefault(kind, []).append(number)
        return sorted(numbers[-1 if fault == "kill" else 0] for numbers in alike.values())

    def fresh(self, folder):
        folder.mkdir()
        return self.before.copy_to(folder / "store") if self.before.store.exists() else Shell(folder / "store")

    def attempt(self, settle, prepare=None, kill_after=None):
        output = settle.store.parent / "output"
        process = start(settle.store, self.words, output=output, prepare=prepare)
        if kill_after is not None:
            process.join(kill_after)
            process.kill()
        status = finish(process)
        self.said = output.read_text() if output.exists() else ""
        return status

    def assert_recovers(self, settle):
        # Many faults leave the same files, apart from their random names and from scratch, which nothing reads.
        left = (str(path.relative_to(settle.store)) for path in settle.store.rglob("*") if ".scratch" not in str(path))
        names = sorted(re.sub(r"/\w\w(?=/|$)|[0-9a-f]{16,}", "", name) for name in left)
        state = (settle.store.exists(), *names, is_warehouse_current(settle.store))
        if state in self.recovered:
            return
        self.recovered.add(state)
        # Repeated first in a copy, so that no other command has tidied up for it.
        if settle.store.exists():
            repeated = settle.copy_to(settle.store.with_name("repeated"))
            if (settle.store / "settlement.toml").exists():
                settle("verify")
            assert facts(settle.store) in (self.old, self.new)
        else:
            repeated = settle
        repeated(*self.words)
        assert contents(repeated.store / "statements") == self.new[1]
        assert facts(repeated.store) == self.new


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    folder = tmp_path_factory.mktemp("trials")
    inputs = overrun().write(folder / "inputs")
    (folder / "meter.csv").write_text(meter_of_l(100))
    commands = (("ingest", inputs), ("ingest", folder / "meter.csv"), ("run", DAY), ("invoice", "--date", "2013-06-20"))
    trials, before = {}, Shell(folder / "nothing")
    for number, (name, words) in enumerate(zip(NAMES, commands, strict=True)):
        trials[name] = Trial(before, words, folder / str(number))
        before = trials[name].after
    return trials


@pytest.mark.parametrize("fault", ["kill", "full disk"])
@pytest.mark.parametrize("name", NAMES)
def test_a_fault_at_a_write_sync_or_rename(trials, name, fault, tmp_path):
    trial = trials[name]
    for step in trial.distinct_steps(fault):
        settle = trial.fresh(tmp_path / str(step))
        status = trial.attempt(settle, partial(fail_at, step, fault))
        if fault == "kill":
            assert status == -signal.SIGKILL, step
        elif ".cache" in " ".join(trial.steps[step - 1]):  # The cache only saves time.
            assert status == 0, trial.said
        else:
            assert (status, "No space left" in trial.said, "Traceback" in trial.said) == (1, True, False), trial.said
        trial.assert_recovers(settle)


@pytest.mark.parametrize("name", NAMES[1:])
def test_sigkill_at_seeded_moments(trials, name, tmp_path):
    trial, chance = trials[name], random.Random(name)
    for number in range(8):
        settle = trial.fresh(tmp_path / str(number))
        trial.attempt(settle, kill_after=chance.uniform(0.3, 1) * trial.seconds)
        trial.assert_recovers(settle)


def test_a_worker_killed_inside_a_gate_does_not_hang_the_next_one_forked(trials, tmp_path):
    trial = trials["run"]
    settle = trial.fresh(tmp_path / "killed")
    assert trial.attempt(settle, die_holding_the_progress_bars_lock) == -signal.SIGKILL
    assert trial.attempt(settle) == 0
    assert facts(settle.store) == trial.new


@pytest.mark.parametrize(("name", "size"), [("run", 1000), ("run", 50_000), ("invoice", 5000)])
def test_the_system_refusing_a_write(trials, name, size, tmp_path):
    trial = trials[name]
    settle = trial.fresh(tmp_path / "limited")
    assert trial.attempt(settle, partial(limit_file_size, size)) == 1
    assert "File too large" in trial.said
    assert "Traceback" not in trial.said
    trial.assert_recovers(settle)


@pytest.mark.parametrize("name", NAMES)
def test_everything_that_a_record_lists_is_on_disk_before_the_record_is(trials, name):
    """No kill can show this, since only a power cut loses what was not synced."""
    trial = trials[name]
    commit = max(number for number, step in enumerate(trial.steps) if step[0] == "link")
    history = Store.open(trial.after.store).history()
    for file in history.event(history.head).kept_files:
        path = history.path_of(file)
        [renamed] = [number for number, step in enumerate(trial.steps) if step[-1] == str(path)]
        assert ["fsync", trial.steps[renamed][1]] in trial.steps[:renamed]
        assert ["fsync", str(path.parent)] in trial.steps[renamed:commit]
    assert ["fsync", trial.steps[commit][1]] in trial.steps[:commit]
    assert trial.steps[commit + 1] == ["fsync", str(history.folder / "events")]
