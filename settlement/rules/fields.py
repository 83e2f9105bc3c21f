"""The registry of fields. A column's name fixes its type, unit and meaning wherever it appears."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any

from pydantic import StringConstraints

from settlement.common.database import select_rows
from settlement.common.periods import Month, first_day, last_day
from settlement.common.resources import SQL

# Restricted, because names and types are pasted into SQL and may come from a store's own rules or its log.
Name = Annotated[str, StringConstraints(pattern=r"^[a-z][a-z0-9_]*$")]
SqlType = Annotated[str, StringConstraints(pattern=r"^[A-Z]+(\(\d+,\d+\))?(\[\])?$")]


@dataclass(frozen=True)
class Field:
    name: Name
    sql_type: SqlType
    unit: str
    about: str

    @cached_property
    def precision_and_scale(self) -> tuple[int, int] | None:
        match = re.fullmatch(r"DECIMAL\((\d+),(\d+)\)", self.sql_type)
        return (int(match[1]), int(match[2])) if match else None


def parse_fields(registry: Mapping[str, Any], currency_symbol: str = "$") -> dict[str, Field]:
    kinds = registry["kinds"]
    return {
        name: Field(name, kinds[kind]["type"], kinds[kind]["unit"].replace("$", currency_symbol), about)
        for name, (kind, about) in registry["fields"].items()
    }


@cache
def fields() -> dict[str, Field]:
    return parse_fields(tomllib.loads((SQL / "fields.toml").read_text(encoding="utf-8")))


def types_of(*names: str) -> dict[str, str]:
    return {name: fields()[name].sql_type for name in names}


def select_records(columns: str, records: Iterable[Mapping[str, object]], **types: str) -> str:
    """SQL for these columns of the records. `types` are those of the columns that are not fields."""
    typed = {name: types.get(name) or fields()[name].sql_type for name in columns.split()}
    return select_rows(typed, ([record[name] for name in typed] for record in map(_with_period, records)))


def _with_period(record: Mapping[str, object]) -> Mapping[str, object]:
    """In SQL a month counts on its last day, and the column `month` tells it from that day."""
    period = record.get("operating_day")
    if isinstance(period, Month):
        return {**record, "operating_day": last_day(period), "month": first_day(period)}
    return {"month": None, **record} if "operating_day" in record else record
