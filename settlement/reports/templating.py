"""The templates of reports, and how they write numbers, times and names."""

from datetime import datetime
from decimal import Decimal
from functools import cache

import jinja2

from settlement.rules.rulebook import default_label


def _number(value: Decimal | int | None, decimals: int = 2) -> str:
    return "" if value is None else f"{value + 0:,.{decimals}f}".replace("-", "\u2212")


def _label(kind: str) -> str:
    return kind.upper() if kind in ("oome", "ruc", "vrl") else default_label(kind)


def _clock(moment: datetime) -> str:
    return f"{moment:%H:%M}"


@cache
def environment() -> jinja2.Environment:
    found = jinja2.Environment(
        loader=jinja2.PackageLoader("settlement.reports"),
        autoescape=True,
        auto_reload=False,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    found.filters |= {"number": _number, "clock": _clock, "label": _label}
    return found
