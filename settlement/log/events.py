"""The facts that the log records. These classes are the store's format: change them only with a migration."""

import secrets
from datetime import UTC, date, datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from settlement.resources import VERSION

STORE_FORMAT = 1

Outcome = Literal["published", "unchanged", "blocked"]


def new_id() -> int:
    """Rows are written before their event has a number, so they carry a random id that its record lists."""
    return secrets.randbits(63)


class Fact(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class KeptFile(Fact):
    """An immutable file. `path` is relative to the log, so that a store can move."""

    path: str
    sha256: str


class DataFile(KeptFile):
    """Parquet rows of one table. `sources` counts the input files that a feed's rows came from."""

    table: str
    operating_day: date | None = None
    sources: int = 1


class Source(KeptFile):
    """An input file, kept as it was received."""

    source_id: int
    name: str
    feed: str
    rows: int


class BaseEvent(Fact):
    """The log fills in these fields when it appends an event."""

    format: int = STORE_FORMAT
    number: int = 0
    previous_sha256: str | None = None
    recorded_at: datetime = datetime.min.replace(tzinfo=UTC)
    recorded_by: str = ""
    package_version: str = VERSION

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return ()

    @property
    def summary(self) -> str:
        raise NotImplementedError


class Ingest(BaseEvent):
    """Input files, in the order in which they apply. `timezone` decided which day each row is filed under."""

    kind: Literal["ingest"] = "ingest"
    timezone: str
    sources: tuple[Source, ...]
    files: tuple[DataFile, ...]

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*self.sources, *self.files)

    @property
    def summary(self) -> str:
        feeds = ", ".join(sorted({source.feed for source in self.sources}))
        return f"{sum(source.rows for source in self.sources)} rows of {feeds}"


class Retraction(BaseEvent):
    kind: Literal["retraction"] = "retraction"
    ingest: int
    reason: str

    @property
    def summary(self) -> str:
        return f"event {self.ingest} retracted: {self.reason}"


class Run(BaseEvent):
    """One attempt to settle a day from the log up to event `as_of`. Only a published run has a version."""

    kind: Literal["run"] = "run"
    run_id: int
    operating_day: date
    outcome: Outcome
    version: int | None = None
    stage: str | None = None
    as_of: int
    parameters: dict[str, str]
    sql_sha256: str
    lines_sha256: str | None = None
    failed_checks: tuple[str, ...] = ()
    accepted_checks: tuple[str, ...] = ()
    reason: str | None = None
    files: tuple[DataFile, ...]

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return self.files

    @property
    def summary(self) -> str:
        if self.outcome == "published":
            return f"{self.operating_day} published as version {self.version} ({self.stage})"
        if self.outcome == "blocked":
            return f"{self.operating_day} blocked by {', '.join(self.failed_checks)}"
        return f"{self.operating_day} unchanged"

    def file_of(self, table: str) -> DataFile | None:
        return next((file for file in self.files if file.table == table), None)


Event = Annotated[Ingest | Retraction | Run, Field(discriminator="kind")]
