import re
import shlex
from pathlib import Path

from tests.support.console import Console
from tests.support.shadow import check_shadow
from tests.support.shell import Shell

PAGE = Path(__file__).parents[2] / "docs" / "tutorials" / "participant.md"


def follow(section, demo):
    Path("demo").symlink_to(demo.store)
    text = PAGE.read_text(encoding="utf-8").partition(section)[2].partition("\n## ")[0]
    for line in re.findall(r"^(?:settle|cat) .*$", text, re.MULTILINE):
        if appended := re.fullmatch(r"cat (\S+) >> (\S+)", line):
            Path(appended[2]).write_text(Path(appended[2]).read_text() + Path(appended[1]).read_text())
            continue
        command, _, target = line.partition(" > ")
        _, *words, _, store = shlex.split(command)
        finished = Shell(store)(*words, status=4 if words == ["reconcile"] else 0)
        if target:
            Path(target).write_text(finished.out)
        yield finished


def test_the_month_shows_the_mistakes_that_the_page_prints_and_two_are_refunded(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    *_, compared, _, _, claims, profit = steps = list(follow("## A month", demo))
    printed = re.search(r"```text\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)[1]
    assert len(steps) + 1 < 10 and printed in compared.err and "6 differences" in compared.err
    assert re.findall(r"  (refunded|open) ", claims.out) == ["refunded", "refunded", "open", "open"]
    assert "2025-06-30 is an estimate" in profit.err
    console = Console(Shell("own"))
    twice = console.follow("/bill?stage=S7&from=2025-06-17&to=2025-06-17", "double line")
    assert console.rows(twice, "periods")[0][-3:] == ["2,856.00", "1,428.00", "1,428.00"]
    feeds = {feed for (feed,) in Shell("own").sql("select feed from sources")}
    assert feeds >= {"pool_rates", "received_statements", "received_invoices", "fuel_costs"}


def test_a_participant_with_all_its_files_reproduces_the_whole_bill(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    *_, run, compared = follow("## What each charge needs", demo)
    assert "left out" not in run.err and "Not compared" not in compared.err
    check_shadow(demo, Shell("redbud"), "REDBUD_GAS", ["2025-07-15"], tmp_path)
