"""The rulebook: all the rules that settle and explain a market's day. Runs save it, so this is a stored format."""

import hashlib
from datetime import date
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, model_validator

from settlement.rules.feeds import Feed
from settlement.rules.fields import Name
from settlement.rules.files import BUILT_IN
from settlement.rules.parameters import Parameter
from settlement.rules.tables import Table
from settlement.rules.terms import Declared, Terms

DEFAULT_POOL = "uplift"


class ExplanationBlock(Declared):
    """One stage of an explanation. docs/formats/rule-files.md describes each key."""

    title: str
    rows: str
    split: str | bool | None = None
    show: tuple[str, ...] = ()
    each: tuple[str, ...] = ()
    steps: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    readings: tuple[str, ...] = ()
    inputs: tuple[str, ...] = ()


class Charge(Declared):
    """A charge type, as declared in the TOML file beside its SQL.

    One that `pays_for` a pool is an allocation, and `takes` lists charge types to move into that pool. With
    `shares_out` it distributes a model's amounts instead, and its own lines join a pool like any others. A
    participant's store omits charge types marked `needs_whole_market`, and any on a day with no rows of a feed that it
    `needs`. It reads with the totals what an allocation `publishes`.
    """

    label: str
    source: str = "Attachment AE"
    section: str = "not given"
    about: str = ""
    first_day: date | None = Field(default=None, alias="from")
    last_day: date | None = Field(default=None, alias="until")
    sign: Literal["charge", "credit"] | None = None
    pool: Name = DEFAULT_POOL
    account: str | None = None
    is_for_deviation: bool = False
    needs_whole_market: bool = False
    needs: tuple[Name, ...] = ()
    pays_for: Name | None = None
    takes: tuple[Name, ...] = ()
    shares_out: Name | None = None
    publishes: Name | None = None
    weights: Name = "weight_sum_mw"
    balances: Literal["hour", "day"] = "hour"
    readings: tuple[str, ...] = ()
    also_when: str | None = None
    blocks: tuple[ExplanationBlock, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> "Charge":
        if self.first_day and self.last_day and self.last_day < self.first_day:
            raise ValueError("until is before from")
        if not self.pays_for and {"weights", "balances", "takes", "shares_out"} & self.model_fields_set:
            raise ValueError("only an allocation has weights, balances, takes or shares_out, and it needs pays_for")
        return self

    def is_in_force(self, day: date) -> bool:
        return (self.first_day or day) <= day <= (self.last_day or day)


class Gate(Declared):
    """A Great Expectations suite, and what it judges: the SQL of each check, and of the other `tables` that it names.

    Only checks read its `models`. Its `bounds` are a store's expectations that move the bounds of a finding.
    """

    checks: dict[Name, str]
    models: dict[Name, str] = Field(default={})
    suite: tuple[dict[str, Any], ...]
    tables: dict[Name, str] = Field(default={})
    bounds: tuple[dict[str, Any], ...] = ()


class FeedRead(Declared):
    """How a feed is read. `looks_back` names a parameter; `anchor` and `on` are as in feeds.toml."""

    columns: tuple[Name, ...]
    looks_back: str | None = None
    anchor: Name | None = None
    on: str | None = None
    declared: Feed | None = None


class Rulebook(Declared):
    """A self-contained set of rules: SQL generated from declarations is written out in `models` and `gates`.

    So a later release can replay it without knowing how it was assembled.
    """

    market: Name
    scope: Name
    macros: str
    models: dict[Name, str]
    gates: dict[str, Gate]
    charges: dict[Name, Charge]
    explained_inputs: dict[Name, str]
    views: dict[Name, str]
    statements: dict[Name, str]
    tables: dict[Name, Table]
    feeds: dict[Name, FeedRead]
    positions: tuple[Name, ...]
    parameters: dict[str, Parameter]
    recorded_terms: Terms | None = None

    @property
    def terms(self) -> Terms:
        """Store formats 1 and 2 recorded neither terms nor feeds, since they had only the built-in ones."""
        return self.recorded_terms or BUILT_IN.terms

    def feed(self, name: str) -> Feed:
        return self.feeds[name].declared or BUILT_IN.feeds[name]

    @cached_property
    def formulas(self) -> str:
        """A hash of all that can move an amount. Labels, explanations and checks cannot, so they are left out."""
        models = sorted((name, sql) for name, sql in self.models.items() if name != "charge_types")
        reads = sorted((name, each.columns, each.looks_back, each.anchor, each.on) for name, each in self.feeds.items())
        charges = sorted((name, each.sign, each.pool, each.is_for_deviation) for name, each in self.charges.items())
        reads += [(each.name, (), str(each.looks_back), None, None) for each in self.carried_tables]
        return hashlib.sha256(repr((self.macros, models, reads, charges)).encode()).hexdigest()

    @cached_property
    def content(self) -> bytes:
        return self.model_dump_json(indent=1, exclude_defaults=True).encode()

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def carried_tables(self) -> list[Table]:
        """Those that later months read."""
        return [self.tables[name] for name in self.kept_tables if self.tables[name].looks_back]

    @property
    def months_back(self) -> int:
        return max((each.looks_back for each in self.carried_tables), default=0)

    @property
    def kept_tables(self) -> list[str]:
        """The declared tables that this market has a model for."""
        return [name for name in self.tables if name in self.models]


def default_label(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]
