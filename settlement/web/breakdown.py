"""Rows with their subtotals. A subtotal opens the same page narrowed to its own rows, so the two always agree."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
from fastapi import HTTPException

from settlement.common.builder import Builder
from settlement.common.database import literal
from settlement.common.words import did_you_mean
from settlement.web.visit import Page, Visit, limit_of

Row = dict[str, Any]


@dataclass(frozen=True)
class Breakdown:
    """`only` are the values that the address asks for. `subtotals` are by each column that it leaves open."""

    only: dict[str, str]
    total: Row
    subtotals: dict[str, list[Row]]
    page: Page[Row]


def break_down(
    visit: Visit,
    rows: pa.Table,
    query: str,
    *,
    by: Sequence[str],
    sums: Sequence[str],
    also: Sequence[str] = (),
    may_lack: Collection[str] = (),
) -> Breakdown:
    """`query` reads `rows`, in the order to show. The address may narrow it by the columns of `by` and `also`.

    Each of `by` is a column, and after it any that describe it. A value that no row has is taken for a typing
    mistake, except in the columns that `may_lack` it.
    """
    names = [each.partition(",")[0] for each in by]
    only = {name: visit.query[name] for name in (*names, *also) if name in visit.query}
    added = ", ".join(f"coalesce(sum({name}), 0) as {name}" for name in sums)
    with Builder({"rows": rows, "every": query}, timezone=visit.store.settings.timezone) as builder:
        for name in only.keys() - {*may_lack}:
            known = set(builder.query(f"select distinct {_text(name)} from every").values())
            only[name] = name_behind(only[name], known, visit.labels)
            if only[name] not in known:
                words = f"No line here has the {name.replace('_', ' ')} {only[name]!r}."
                raise HTTPException(404, words + did_you_mean(only[name], known))
        wanted = " and ".join(["true", *(f"{_text(name)} = {literal(value)}" for name, value in only.items())])
        chosen = f"from every where {wanted}"
        [total] = builder.query(f"select count(*) as count, {added} {chosen}").rows()
        subtotals = {
            name: builder.query(f"select {columns}, {added} {chosen} group by {columns} order by {columns}").rows()
            for name, columns in zip(names, by, strict=True)
            if name not in only
        }
        shown = builder.query(f"{chosen} {limit_of(visit.page)}").rows()
    return Breakdown(only, total, subtotals, Page(shown, visit.page, total["count"]))


def name_behind(given: str, names: Collection[str], labels: Mapping[str, str]) -> str:
    """A filter takes a name, or the label that pages show for it."""
    labelled = (name for name in names if labels[name].casefold() == given.strip().casefold() != name.casefold())
    return given if given in names else next(labelled, given)


def _text(column: str) -> str:
    return f"coalesce({column}::text, 'none')"
