"""The commands and queries of the docs, run as they are written, each page on its own copy of the demo's store."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.shell import Shell

pytestmark = pytest.mark.long

ROOT = Path(__file__).parents[2]
PAGES = {path.name: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
# The first has a test of its own, and the second's commands are on a store that its shell commands make.
ELSEWHERE = ("own-bill.md", "runbook.md")


def commands_of(page):
    for language, block in re.findall(r"^```(sh|sql)\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE):
        if language == "sh":
            lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
            yield from (words[1:] for words in lines if words[:1] == ["settle"] and words[1] != "serve")
        elif page == "queries.md":
            yield ["sql", block]


@pytest.mark.parametrize("page", [page for page in PAGES if page not in ELSEWHERE and any(commands_of(page))])
def test_every_command_of_a_page_runs(demo, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    demo.copy_to(tmp_path / "demo")
    for words in commands_of(page):
        target, store = None, "store" if page == "README.md" else "demo"
        if ">" in words:
            *words, _, target = words
        if "--store" in words:
            words.pop(at := words.index("--store"))
            store = words.pop(at)
        # The docs reconcile a statement with a later version, to show a difference.
        finished = Shell(store)(*words, status=4 if words[0] == "reconcile" else 0)
        if target:
            Path(target).write_text(finished.out)
