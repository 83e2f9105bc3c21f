"""The registry of fields. A column's name fixes its type, unit and meaning wherever it appears."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache, cached_property

from settlement.resources import SQL


@dataclass(frozen=True)
class Field:
    name: str
    sql_type: str
    unit: str
    about: str

    @cached_property
    def precision_and_scale(self) -> tuple[int, int] | None:
        match = re.fullmatch(r"DECIMAL\((\d+),(\d+)\)", self.sql_type)
        return (int(match[1]), int(match[2])) if match else None


@cache
def fields() -> dict[str, Field]:
    registry = tomllib.loads((SQL / "fields.toml").read_text(encoding="utf-8"))
    kinds = registry["kinds"]
    return {
        name: Field(name, kinds[kind]["type"], kinds[kind]["unit"], about)
        for name, (kind, about) in registry["fields"].items()
    }


def types_of(*names: str) -> dict[str, str]:
    return {name: fields()[name].sql_type for name in names}
