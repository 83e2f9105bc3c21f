import re
from pathlib import Path

from docs.generate import pages

ROOT = Path(__file__).parents[2]


def test_generated_docs_are_up_to_date():
    assert [path.name for path, text in pages().items() if path.read_text("utf-8") != text] == [], "run `make docs`"


def test_links_in_the_docs_lead_somewhere():
    links = [
        (page, target)
        for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    ]
    assert links
    assert [(page.name, target) for page, target in links if not (page.parent / target).exists()] == []
