"""The commands and queries of the docs, run as they are written, each page on its own copy of the demo's store."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.shell import Shell

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]
PAGES = {
    str(path.relative_to(ROOT)): path.read_text("utf-8")
    for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
    if path.name != "participant.md"  # It has tests of its own.
}
WITH_A_NEW_STORE = ("README.md", "docs/tutorials/operator.md")


def lines_of(page, language):
    blocks = re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)
    return "".join(blocks).replace("\\\n", " ").splitlines()


def commands_of(page):
    # The quarter is cut to its last three days, since every three are alike.
    lines = (line.replace("2013-04-02", "2013-06-28") for line in lines_of(page, "sh"))
    return [line for line in lines if re.match(r"printf |python examples/|settle (?!serve)", line)]


@pytest.mark.parametrize("page", [page for page in PAGES if commands_of(page)])
def test_every_command_of_a_page_runs(demo, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    demo.copy_to(tmp_path / "demo")
    printed = ""
    for line in commands_of(page):
        program, *words = shlex.split(line, comments=True)
        if program != "settle":
            script = [sys.executable, ROOT / words[0], words[1], "3"]
            subprocess.run(script if program == "python" else ["sh", "-c", line], check=True)
            continue
        target, store = None, "store" if page in WITH_A_NEW_STORE else "demo"
        if ">" in words:
            *words, _, target = words
        if "--store" in words:
            words.pop(at := words.index("--store"))
            store = words.pop(at)
        status = re.search(r"# exits with status (\d)", line)
        finished = Shell(store)(*words, status=int(status[1]) if status else 0)
        printed += finished.out + finished.err
        if target:
            Path(target).write_text(finished.out)
    if "tutorials" in page:
        assert [
            line for line in lines_of(page, "text") if " ".join(line.split()) not in " ".join(printed.split())
        ] == []
