"""Where a store is, and its settings, as kept in its settlement.toml."""

import json
import os
import tomllib
from calendar import MONDAY, SATURDAY
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path
from string import Template
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from settlement.common.errors import FaultyRuleError, UsageError
from settlement.readers.description import Description, Notation, squashed
from settlement.readers.options import EVERY_FEED, ReadingOptions
from settlement.rules.calendar import DAY
from settlement.rules.fields import fields
from settlement.rules.files import BUILT_IN, RuleFiles
from settlement.rules.terms import Scope
from settlement.store.events import STORE_FORMAT
from settlement.store.records import require_known_format
from settlement.store.storage.addresses import bucket_address, cache_folder, store_named

SETTINGS_FILE = "settlement.toml"
RESETTLEMENT = "resettlement"
# The lines of an invoice that belong to no operating day.
ACCOUNT_CHARGES = (
    "late_interest",
    "interest_credit",
    "manual_charge",
    "manual_offset",
    "default_share",
    "default_cover",
)

StorePath = str | os.PathLike[str] | None
Weekday = Literal["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"]
Amount = Annotated[Decimal, Field(ge=0, lt=10**15, strict=False)]
StageName = Annotated[str, StringConstraints(pattern=r"^[A-Za-z][A-Za-z0-9_-]{0,11}$")]
Role = Literal["viewer", "settlement", "treasury", "approver", "participant"]
# Plain HTTP is only for trying it out on one machine.
WebAddress = Annotated[str, StringConstraints(pattern=r"^(https://[^/\s]+|http://127\.0\.0\.1(:\d+)?)(/\S*)?$")]


def _rules_of(info: ValidationInfo) -> RuleFiles:
    """Settings may name what the store's own rules declare."""
    return RuleFiles.of_store(info.context) if info.context else BUILT_IN


def _checked_charge_type(name: str, info: ValidationInfo) -> str:
    if name not in (known := _rules_of(info).charge_types):
        raise ValueError(f"there is no charge type {name!r}; expected one of {', '.join(sorted(known))}")
    return name


def _checked_booked_type(name: str, info: ValidationInfo) -> str:
    return name if name in ACCOUNT_CHARGES else _checked_charge_type(name, info)


ChargeType = Annotated[str, AfterValidator(_checked_charge_type)]
BookedType = Annotated[str, AfterValidator(_checked_booked_type)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Party(Section):
    name: str = ""
    address: str = ""


class Invoices(Section):
    due_weekday: Weekday = "Wednesday"
    least_days_to_pay: int = Field(default=1, ge=0, le=365)
    credit_weekday: Weekday | None = None
    least_days_to_credit: int | None = Field(default=None, ge=0, le=365)
    days_to_pay: int | None = Field(default=None, ge=0, le=365)
    calendar: Annotated[str, Field(pattern=r"^(none|federal_reserve|[A-Z]{2,4}(-[A-Z0-9]{1,3})?)$")] = "none"
    holidays: list[Annotated[date, Field(strict=False)]] = Field(default=[])
    issuer: Party = Party()
    remittance: dict[str, str] = Field(default={})
    hold_stale: bool | None = None
    hold_warnings: bool = False
    require_approval: bool = False

    def due_date(self, invoice_date: date, *, is_credit: bool = False) -> date:
        """A date that falls on a holiday moves to the next business day."""
        weekday, least_days = self.due_weekday, self.least_days_to_pay
        if is_credit:
            weekday = self.credit_weekday or weekday
            least_days = least_days if self.least_days_to_credit is None else self.least_days_to_credit
        earliest = invoice_date + least_days * DAY
        due = usual = earliest + (get_args(Weekday).index(weekday) - earliest.weekday()) % 7 * DAY
        if self.days_to_pay is not None and not (is_credit and self.credit_weekday):
            due = invoice_date + self.days_to_pay * DAY
        keeps_weekend = self.calendar == "none" and self.days_to_pay is None
        while self._is_holiday(due) or (due.weekday() >= SATURDAY and not (keeps_weekend and due == usual)):
            due += DAY
        return due

    def _is_holiday(self, day: date) -> bool:
        if day in self.holidays or self.calendar == "none":
            return day in self.holidays
        import holidays  # It is slow to import.

        if self.calendar == "federal_reserve":  # It keeps a Sunday's holiday on Monday, and a Saturday's not at all.
            federal = holidays.country_holidays("US", observed=False)
            return day in federal or (day.weekday() == MONDAY and day - DAY in federal)
        name, _, region = self.calendar.partition("-")
        try:
            return day in (holidays.financial_holidays if len(name) > 2 else holidays.country_holidays)(
                name, region or None
            )
        except NotImplementedError:
            raise UsageError(f"invoices.calendar names {self.calendar}, which is not a known calendar.") from None


class Bank(Section):
    """The operator's own account, from which payment runs are paid."""

    account_number: str = ""
    routing_number: str = ""


class Disputes(Section):
    """Deadlines in days. They warn, and refuse nothing."""

    days_to_file: int = Field(default=3660, ge=0, le=3660)
    final_stage: StageName | None = None
    days_to_file_after_final: int = Field(default=3660, ge=0, le=3660)
    least_amount_after_final: Amount = Decimal(0)
    days_to_resettle: int = Field(default=3660, ge=0, le=3660)


class Feeds(Section):
    """A day that lacks a `daily` feed is blocked. One that lacks an `occasional` feed is not even warned of it."""

    daily: list[str] = Field(default=[])
    occasional: list[str] = Field(default=[])

    @model_validator(mode="after")
    def _name_feeds(self, info: ValidationInfo) -> Self:
        for name in (*self.daily, *self.occasional):
            if name not in _rules_of(info).feeds:
                raise ValueError(f"there is no feed named {name!r}")
            if name in self.daily and name in self.occasional:
                raise ValueError(f"{name} cannot be both daily and occasional")
        return self


class Validation(Section):
    """The default is the least that SPP lets a final statement be disputed for."""

    block_amount: Amount = Decimal(2000)
    estimate_at_night: bool = False


class Approvals(Section):
    """The amounts above which dual approval is needed. By default none is."""

    grant_over: Amount | None = None
    adjustment_over: Amount | None = None


class Inbox(Section):
    quiet_seconds: int = Field(default=10, ge=0, le=3600)


class Reading(Notation):
    """`currency` is the code by which files name the market's money."""

    currency: str | None = None
    sources: dict[str, Description] = Field(default={})

    @field_validator("sources")
    @classmethod
    def _fit_their_feeds(cls, sources: dict[str, Description], info: ValidationInfo) -> dict[str, Description]:
        for name, source in sources.items():
            if fault := source.fault_in(_rules_of(info)):
                raise ValueError(f"{name}: {fault}")
        return sources


class Reconcile(Section):
    """How the operator writes its bills. The tables have its names, each with ours."""

    columns: dict[str, str] = Field(default={})
    charge_types: dict[str, ChargeType] = Field(default={})
    locations: dict[str, str] = Field(default={})
    stages: dict[str, StageName] = Field(default={})
    positive: Literal["charge", "credit"] = "charge"
    carried: list[str] = Field(default=[])
    large_amount: Amount = Decimal(100)

    @field_validator("columns")
    @classmethod
    def _name_columns(cls, given: dict[str, str]) -> dict[str, str]:
        if given and (fault := Description(files="*", columns=given).fault_in(BUILT_IN)):
            raise ValueError(fault)
        return given


class Journal(Section):
    """`accounts` are by charge type. With none listed, each is booked under its own name."""

    receivable: str = "receivable"
    payable: str = "payable"
    clearing: str = "market_clearing"
    cash: str = "cash"
    unmatched: str = "unmatched_cash"
    accrued: str = "accrued"
    outstanding: str = "outstanding_payments"
    written_off: str = "written_off"
    defaults: str = "defaults"
    accounts: dict[BookedType, str] = Field(default={})


class User(Section):
    """`participants` are those that the role participant acts for."""

    roles: list[Role]
    participants: list[str] = Field(default=[])

    @model_validator(mode="after")
    def _acts_for_someone(self) -> Self:
        if ("participant" in self.roles) != bool(self.participants):
            raise ValueError("the role participant and a list of participants go together")
        return self


class Console(Section):
    """OpenID Connect needs an `issuer`, a `client_id` and the console's own `url`. `user_claim` gives a user's name."""

    issuer: WebAddress | None = None
    client_id: str | None = None
    url: WebAddress | None = None
    user_claim: str = "email"
    users: dict[str, User] = Field(default={})

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len({bool(self.issuer), bool(self.client_id), bool(self.url)}) > 1:
            raise ValueError("issuer, client_id and url go together")
        return self


class Settings(Section):
    format: int = STORE_FORMAT
    timezone: str
    scope: Scope = "market"
    stages: dict[StageName, Annotated[int, Field(ge=1, le=3660)]] = Field(min_length=1)
    ingest: Reading = Reading()
    inbox: Inbox = Inbox()
    feeds: Feeds = Feeds()
    validation: Validation = Validation()
    approvals: Approvals = Approvals()
    invoices: Invoices = Invoices()
    bank: Bank = Bank()
    disputes: Disputes = Disputes()
    journal: Journal = Journal()
    console: Console = Console()
    reconcile: Reconcile = Reconcile()
    tariff: dict[str, object] = Field(default={})

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone; expected a name such as America/Chicago") from None
        return name

    @field_validator("stages")
    @classmethod
    def _in_calendar_order(cls, stages: dict[str, int]) -> dict[str, int]:
        if RESETTLEMENT in stages:
            raise ValueError(f"{RESETTLEMENT} is the name of a rerun outside the calendar")
        return dict(sorted(stages.items(), key=lambda stage: stage[1]))

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def today(self) -> date:
        return datetime.now(self.zone).date()

    def reading_options(self, rules: RuleFiles, ignore: Iterable[str] = (), /, **stated: str | None) -> ReadingOptions:
        """What a command states comes before the settings."""
        commanded = {name: value for name, value in stated.items() if value}
        given = checked_settings({"ingest": commanded}, "An option").ingest
        notation = {key: getattr(given, key) or getattr(self.ingest, key) for key in Notation.model_fields}
        general = [(each.feed or EVERY_FEED, each.columns) for each in self.ingest.sources.values() if not each.files]
        columns: dict[str, dict[str, str]] = {}
        for feed, mapped in (*((f"received_{x}s", self.reconcile.columns) for x in ("statement", "invoice")), *general):
            columns.setdefault(feed, {}).update({squashed(heading): name for heading, name in mapped.items()})
        stages = (*self.stages, RESETTLEMENT, *self.reconcile.stages)
        return ReadingOptions(
            self.zone,
            rules,
            **notation,
            columns=columns,
            sources={name: each for name, each in self.ingest.sources.items() if each.files},
            commanded=frozenset(commanded),
            stages=stages,
            ignored=(ignore,) if isinstance(ignore, str) else tuple(ignore),
            names_taken=tuple(self.ingest.sources),
            currency=self.ingest.currency,
        )


def locate_store(given: StorePath) -> Path:
    """The store's folder. For a bucket, that is this machine's cache of it."""
    given = store_named(given)
    root = cache_folder(address) if (address := bucket_address(given)) else Path(given).expanduser().resolve()
    for folder in root.parts:
        if "=" in folder and folder.partition("=")[0].lower() in fields():
            raise UsageError(f"A store cannot lie under a folder named {folder!r}: DuckDB would read that as a column.")
    return root


def read_settings(path: Path) -> Settings:
    try:
        given = tomllib.loads(text := path.read_text(encoding="utf-8-sig"), parse_float=Decimal)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UsageError(f"{path} is not valid TOML: {error}") from None
    if isinstance(given.get("format"), int):
        require_known_format(given["format"])
    if needs_migration(given):  # A login that may only read cannot migrate the file itself.
        given = tomllib.loads(migrated_settings(text), parse_float=Decimal)
    return checked_settings(given, str(path), path.parent)


def needs_migration(settings: Mapping[str, Any]) -> bool:
    reading, found = settings.get("ingest"), settings.get("format", 0)
    has_old_tables = "participants" in settings or (isinstance(reading, dict) and "columns" in reading)
    return has_old_tables and isinstance(found, int) and found < 4


def migrated_settings(text: str) -> str:
    """Drops `[participants]`, and turns `[ingest.columns]` into descriptions with no `files`."""
    import tomlkit  # Only a migration needs it. It keeps the comments outside the tables that change.

    document = tomlkit.parse(text)
    reading = document.unwrap().get("ingest", {})
    document.pop("participants", None)
    document["format"] = STORE_FORMAT
    if "columns" not in reading:
        return tomlkit.dumps(document)
    columns, sources = reading.pop("columns"), reading.setdefault("sources", {})
    if general := {heading: name for heading, name in columns.items() if not isinstance(name, dict)}:
        sources["headings_of_every_feed"] = {"columns": general}
    for feed in columns.keys() - general.keys():
        sources[f"headings_of_{feed}"] = {"feed": feed, "columns": columns[feed]}
    del document["ingest"]
    return f"{tomlkit.dumps(document)}\n{tomlkit.dumps({'ingest': reading})}"


def checked_settings(given: dict[str, Any], origin: str, root: Path | None = None) -> Settings:
    """What is not given comes from the market.toml of the store at `root`."""
    defaults = BUILT_IN.settings
    with suppress(FaultyRuleError):  # Whatever needs the rules will say so, and `sql` need not fail.
        defaults = RuleFiles.of_store(root).settings if root else defaults
    sections = {
        name: defaults[name] | given[name]
        for name in defaults.keys() & given.keys() - {"stages"}
        if isinstance(defaults[name], dict) and isinstance(given[name], dict)
    }
    try:
        settings = Settings.model_validate(defaults | given | sections, context=root)
    except ValidationError as error:
        lines = [f"{origin} was refused."]
        for fault in error.errors():
            cause = _unknown_setting(str(fault["loc"][-1])) if fault["type"] == "extra_forbidden" else fault["msg"]
            setting = ".".join(map(str, fault["loc"])).removesuffix(".[key]")
            lines.append(f"  {setting}{': ' if setting else ''}{cause.removeprefix('Value error, ')}")
        raise UsageError("\n".join(lines)) from None
    if given.get("disputes", {}).get("final_stage") not in (None, *settings.stages):
        raise UsageError(
            f"{origin}: disputes.final_stage is not one of the stages, which are {', '.join(settings.stages)}"
        )
    for stage in set(settings.reconcile.stages.values()) - {*settings.stages, RESETTLEMENT}:
        raise UsageError(f"{origin}: reconcile.stages names {stage}, but the stages are {', '.join(settings.stages)}")
    # Only SPP's rules may be run in another zone, as they always could.
    if defaults["timezone"] not in (settings.timezone, BUILT_IN.settings["timezone"]):
        raise UsageError(
            f"{origin} gives the time zone {settings.timezone}, but the store's market is in {defaults['timezone']}."
        )
    return settings


def _unknown_setting(name: str) -> str:
    known = {field for section in Section.__subclasses__() for field in section.model_fields}
    if name in known:
        return "there is no such setting here; check that the [heading] of its table is above it, with no #"
    return "there is no such setting" + "".join(
        f"; did you mean {each}?" for each in get_close_matches(name, known, 1, 0.8)
    )


def first_settings_file(settings: Settings, rules: RuleFiles) -> str:
    """Its examples name the market's own stages, charge type and parameter."""
    template = Path(__file__).with_name("settings.template.toml").read_text(encoding="utf-8")
    values = {name: json.dumps(getattr(settings, name)) for name in ("format", "timezone", "scope")}
    example = next((each for each in rules.parameters.values() if "." in each.name and each.values), None)
    return Template(template).substitute(
        values,
        stages="\n".join(f"# {name} = {days}" for name, days in settings.stages.items()),
        first_stage=next(iter(settings.stages)),
        last_stage=list(settings.stages)[-1],
        charge_type=min(rules.charge_types, default="some_charge"),
        parameter=example.name if example else "fee.rate",
        value=json.dumps(next(iter(example.values.values())) if example else "0"),
    )
