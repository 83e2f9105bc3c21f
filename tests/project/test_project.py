import re
import subprocess
import sys
from pathlib import Path

from docs.generate import pages

ROOT = Path(__file__).parents[2]


def test_generated_docs_are_up_to_date():
    assert [path.name for path, text in pages().items() if path.read_text("utf-8") != text] == [], "run `make docs`"


def headings_of(page):
    return {
        re.sub(r"[^\w -]", "", each).lower().replace(" ", "-")
        for each in re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    }


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page.parent / path if path else page, heading)
        for page in (ROOT / "README.md", ROOT / "CHANGELOG.md", *ROOT.glob("docs/**/*.md"))
        for path, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)", page.read_text("utf-8"))
    ]
    assert links
    assert [(page.name, to) for page, to in links if not page.exists() or (to and to not in headings_of(page))] == []


def test_the_cores_are_those_that_the_process_may_use():
    code = "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
    code += "import settlement.common.database as d; print(d.usable_cores())"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "1\n"
