import re
import shlex
from pathlib import Path

import pytest

from tests.support.shadow import check_shadow
from tests.support.shell import Shell

PAGE = Path(__file__).parents[2] / "docs" / "own-bill.md"


@pytest.mark.long
def test_the_walk_through_reproduces_the_bill(demo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("demo").symlink_to(demo.store)
    said = []
    for line in re.findall(r"^settle (.*)$", PAGE.read_text(encoding="utf-8"), re.MULTILINE):
        command, _, target = line.partition(" > ")
        *words, _, store = shlex.split(command)
        finished = Shell(store)(*words)
        said.append(finished.err)
        if target:
            Path(target).write_text(finished.out)
    _, _, first_run, first_check, _, _, second_run, second_check, _ = said
    for allocation in ("uplift", "reserve_distribution", "congestion_shortfall", "day_ahead_distribution"):
        assert (
            re.search(f"{allocation}.* are left out of 24 hours", first_run)
            and f"of their lines of {allocation}" in first_check
        )
    assert "left out" not in second_run and "Not compared" not in second_check
    check_shadow(demo, Shell("own"), "REDBUD_GAS", ["2025-07-15"], tmp_path)
