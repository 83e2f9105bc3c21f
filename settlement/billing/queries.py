"""Runs the files of sql/billing/ over tables that are given as queries."""

from settlement.resources import SQL


def with_tables(name: str, **tables: str) -> str:
    given = ", ".join(f"{table} as ({query})" for table, query in tables.items())
    sql = (SQL / "billing" / f"{name}.sql").read_text(encoding="utf-8")
    return f"with {given} select * from ({sql})" if given else sql


def select_line_changes(earlier: str, later: str) -> str:
    return with_tables("line_changes", earlier_charges=earlier, later_charges=later)
