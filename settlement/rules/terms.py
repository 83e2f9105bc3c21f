"""A market's time, money and grounds for dispute, as its market.toml declares them."""

from datetime import timedelta
from decimal import Decimal
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from settlement.rules.fields import Name

Scope = Literal["market", "participant"]


class Declared(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", populate_by_name=True)


class Ground(Declared):
    """If it `waives`, a grant puts the dispute's window into the table `waivers`. Otherwise it awaits corrected rows.

    `needs_report` names a switch among the parameters. While that is on, a grant needs an entry in the instruction log.
    """

    about: str
    waives: bool = False
    needs_report: str | None = None


class Terms(Declared):
    """A line of a statement covers `line_minutes`, and the column `hour_end` holds its end, whatever that length is."""

    includes: tuple[Name, ...] = ()
    interval_minutes: int = Field(ge=1)
    line_minutes: int = Field(ge=1)
    line_name: Name
    currency: str
    currency_symbol: str
    source: str
    caveat: str = ""
    grounds: dict[Name, Ground]

    @model_validator(mode="after")
    def _periods_fit(self) -> Self:
        if self.line_minutes % self.interval_minutes or 60 % self.line_minutes:
            raise ValueError("interval_minutes must divide line_minutes, and that must divide 60")
        return self

    @property
    def interval(self) -> timedelta:
        return timedelta(minutes=self.interval_minutes)

    @property
    def line(self) -> timedelta:
        return timedelta(minutes=self.line_minutes)

    def money(self, amount: Decimal) -> str:
        return f"{'-' * (amount < 0)}{self.currency_symbol}{abs(amount):,}"
