"""Writes the pages that follow from declarations. A test fails when they are out of date."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import settlement
from settlement.engine.assembly import declared_charges
from settlement.engine.suites import suite_of
from settlement.gates.suites import Expectation
from settlement.log.history import History
from settlement.market.feeds import Feed
from settlement.market.fields import fields
from settlement.market.files import BUILT_IN, GATES
from settlement.warehouse.contents import warehouse_tables
from settlement.warehouse.views import views

DOCS = Path(__file__).parent
MARKER = "<!-- `make docs` writes everything below this line. -->\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def feeds() -> str:
    return "".join(feed_section(feed) for feed in BUILT_IN.feeds.values())


def mitigation() -> str:
    return "".join(
        feed_section(table) for table in BUILT_IN.feeds_in(["operations/screening", "operations/offer_cap"]).values()
    )


def feed_section(feed: Feed) -> str:
    rules = "".join(f" In each row, {rule}." for rule in feed.rules)
    rows = [(f"`{column.name}`", column.field.unit, column.if_absent, column.description) for column in feed.columns]
    header = ("Column", "Unit", "If absent", "Meaning")
    return f"\n### {feed.name}\n\n{feed.about} Key: {code(feed.key)}.{rules}\n\n{table(header, rows)}"


def warehouse() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        query = "select table_name, list(column_name order by column_index) from duckdb_columns() group by all"
        found = settlement.sql(query, store=settlement.init(scratch)).to_pydict()
    columns = dict(zip(*found.values(), strict=True))
    of_feeds = {
        name for feed in BUILT_IN.feeds for name in (feed, f"{feed}_history", f"ingested_{feed}")
    } - BUILT_IN.within("warehouse").keys()
    own = [view for view in views(warehouse_tables(History(Path())), History(Path())) if view.name not in of_feeds]
    used = {name for view in own for name in columns[view.name]} | set(columns["meter_history"]) - {"mwh"}
    return (
        "\n## Views\n\n"
        + table(("View", "Rows", "Columns"), ((f"`{v.name}`", v.about, code(columns[v.name])) for v in own))
        + "\n## Columns\n\n"
        + table(("Column", "Unit", "Meaning"), ((f"`{n}`", fields()[n].unit, fields()[n].about) for n in sorted(used)))
    )


def gates() -> str:
    sections = []
    for gate in GATES:
        rows = [
            (
                f"`{each.check}`"
                + "".join(
                    f" ({each.config['meta'][key]}{word})"
                    for key, word in (("market", ""), ("scope", " scope"))
                    if key in each.config["meta"]
                ),
                each.description,
                "warns" if not each.blocks else "blocks, acceptable" if each.is_acceptable else "blocks",
            )
            for each in map(Expectation, suite_of(BUILT_IN, gate))
        ]
        sections.append(f"\n## The {gate} gate\n\n{table(('Check', 'Expects', 'Otherwise'), rows)}")
    return "".join(sections)


def charges() -> str:
    sections = []
    for market, declared in declared_charges(BUILT_IN).items():
        rows = [
            (
                f"`{name}`",
                each.about
                + "".join(
                    f" {word} {day}." for word, day in (("From", each.first_day), ("Until", each.last_day)) if day
                ),
                f"{each.source}: {each.section}",
                each.sign or "either",
                f"pays for `{each.pays_for}`, by the {each.balances}" if each.pays_for else f"`{each.pool}`",
            )
            for name, each in declared.items()
        ]
        readings = dict.fromkeys(
            f"- `{name}`: {reading}\n"
            for name, each in declared.items()
            for reading in (*each.readings, *(text for block in each.blocks for text in block.readings))
        )
        title = {"eis": "The EIS market"}.get(market, f"The {market.title()}")
        header = ("Charge type", "Is", "Source", "Sign", "Pool")
        sections += [f"\n## {title}\n\n{table(header, rows)}\nOur readings, as `explain` gives them:\n\n", *readings]
    return "".join(sections)


def parameters() -> str:
    rows = [
        (
            f"`{each.name}`",
            each.market or "both",
            "; ".join(f"`{str(value).lower()}` from {day}" for day, value in each.values.items()),
            each.unit,
            each.section,
            each.about,
        )
        for each in BUILT_IN.parameters.values()
    ]
    return "\n" + table(("Parameter", "Market", "Value", "Unit", "Section", "Meaning"), rows)


def pages() -> dict[Path, str]:
    """Each page's own opening, followed by its generated part."""
    parts = {
        DOCS / f"{part.__name__}.md": part() for part in (feeds, warehouse, gates, parameters, mitigation, charges)
    }
    return {path: path.read_text("utf-8").partition(MARKER)[0] + MARKER + part for path, part in parts.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
