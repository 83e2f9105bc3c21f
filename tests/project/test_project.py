import ast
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


def test_imports_point_down_the_table_in_the_architecture_page():
    table = (ROOT / "docs/architecture.md").read_text("utf-8").split("| Package | Job |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(\w+)`", line.split("|")[1]) for line in table.splitlines()[2:]]
    level = {package: depth for depth, packages in enumerate(rows) for package in packages}
    upward = []
    for path in ROOT.glob("settlement/**/*.py"):
        package = path.relative_to(ROOT / "settlement").parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("settlement.") and package[0] != "_":
                imported = node.module.split(".")[1]
                if imported != package and level[imported] <= level[package]:
                    upward.append((str(path.relative_to(ROOT)), imported))
    assert upward == []
