"""Writes the pages that follow from declarations. A test fails when they are out of date."""

import tempfile
from collections.abc import Iterable, Sequence
from importlib import import_module
from itertools import groupby
from pathlib import Path

import settlement
from settlement.cli.program import entries
from settlement.common.commands import COMMANDS, options_of
from settlement.rules.assembly import declared_charges
from settlement.rules.feeds import Column, Feed
from settlement.rules.fields import fields
from settlement.rules.files import BUILT_IN, GATES, monthly
from settlement.rules.suites import Expectation, suite_of
from settlement.store.history import History
from settlement.warehouse.contents import views, warehouse_tables

DOCS = Path(__file__).parent
MARKER = "<!-- `make docs` writes everything below this line. -->\n"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = (header, ["---"] * len(header), *rows)
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def code(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def feeds() -> str:
    return "".join(feed_section(feed) for feed in BUILT_IN.feeds.values() if not feed.replaced_by)


def mitigation() -> str:
    return "".join(
        feed_section(table) for table in BUILT_IN.feeds_in(["operations/screening", "operations/offer_cap"]).values()
    )


def feed_section(feed: Feed) -> str:
    rules = "".join(f" In each row, {rule}." for rule in feed.rules)
    rows = [(f"`{column.name}`", column.field.unit, column.if_absent, column.description) for column in feed.columns]
    rows = [row for row, column in zip(rows, feed.columns, strict=True) if not _is_plain_key(feed, column)]
    header = ("Column", "Unit", "If absent", "Meaning")
    return f"\n### {feed.name}\n\n{feed.about} Key: {code(feed.key)}.{rules}\n\n{table(header, rows)}"


def _is_plain_key(feed: Feed, column: Column) -> bool:
    """The page describes these once."""
    is_usual = column.name in ("location", "hour_end", "interval_end") and column.name in feed.key
    return is_usual and column.if_absent == "refused" and column.description == fields()[column.name].about


def warehouse() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        query = "select table_name, list(column_name order by column_index) from duckdb_columns() group by all"
        found = settlement.sql(query, store=settlement.init(scratch)).to_pydict()
    columns = dict(zip(*found.values(), strict=True))
    of_feeds = {
        name for feed in BUILT_IN.feeds for name in (feed, f"{feed}_history", f"ingested_{feed}")
    } - BUILT_IN.within("warehouse").keys()
    own = [view for view in views(warehouse_tables(History(Path())), History(Path())) if view.name not in of_feeds]
    rows = ((f"`{each.name}`", each.about, code(columns[each.name])) for each in own)
    return f"\n## Views\n\n{table(('View', 'Rows', 'Columns'), rows)}"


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
                "holds"
                if each.holds
                else "warns"
                if not each.blocks
                else "blocks, acceptable"
                if each.is_acceptable
                else "blocks",
            )
            for each in map(Expectation, suite_of(BUILT_IN, gate))
        ]
        sections.append(f"\n## The {gate} gate\n\n{table(('Check', 'Expects', 'Otherwise'), rows)}")
    return "".join(sections)


def charges() -> str:
    sections, of_months = [], BUILT_IN.within(*(f"{each}/charges" for each in monthly(BUILT_IN.daily_folders)))
    for market, declared in declared_charges(BUILT_IN).items():
        rows = [
            (
                f"`{name}`",
                each.about
                + "".join(
                    f" {word} {day}." for word, day in (("From", each.first_day), ("Until", each.last_day)) if day
                ),
                f"{each.source.removeprefix('Sourced from the prose of ')}: {each.section}",
                each.sign or "either",
                f"pays for `{each.pays_for}`, by the {each.balances}"
                if each.pays_for
                else "by the month"
                if name in of_months
                else f"`{each.pool}`",
            )
            for name, each in declared.items()
        ]
        title = {"eis": "The EIS market"}.get(market, f"The {market.title()}")
        header = ("Charge type", "Is", "Source", "Sign", "Pool")
        sections.append(f"\n## {title}\n\n{table(header, rows)}")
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


def commands() -> str:
    for entry in entries():
        import_module(entry.module)
    sections, functions = [], {(each.name, each.chosen_by): each for each in COMMANDS}
    for heading, listed in groupby(entries(), lambda entry: entry.heading):
        sections.append(f"\n## {heading}\n")
        for entry in listed:
            name, *flags = entry.name.split(" --")
            form = functions[name, tuple(f"--{flag}" for flag in flags)]
            rows = [(f"`{usage}`", about) for usage, about, *_ in options_of(form).values()]
            in_python = f" In Python: `{form.function.__name__}`." * (form.function.__name__ in settlement.__all__)
            example = f"    settle {name} {form.example}".rstrip()
            sections.append(f"\n### {entry.name}\n\n{entry.summary}{in_python}\n\n{example}\n")
            sections.append(f"\n{table(('Option', 'Meaning'), rows)}" if rows else "")
    return "".join(sections)


def settings() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        return f"\n```toml\n{(settlement.init(scratch) / 'settlement.toml').read_text('utf-8')}```\n"


def pages() -> dict[Path, str]:
    """Each page's own opening, followed by its generated part."""
    of_reference = (commands, settings, feeds, warehouse, gates, parameters, charges)
    parts = {DOCS / "reference" / f"{part.__name__}.md": part() for part in of_reference}
    parts[DOCS / "rules" / "mitigation.md"] = mitigation()
    return {path: path.read_text("utf-8").partition(MARKER)[0] + MARKER + part for path, part in parts.items()}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")
