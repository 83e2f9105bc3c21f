"""The facts that the log records. These classes are the store's format: change them only with a migration."""

import secrets
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, JsonValue

from settlement.common.periods import Period
from settlement.common.resources import VERSION
from settlement.common.words import counted
from settlement.rules.feeds import Feed
from settlement.rules.fields import Name, SqlType
from settlement.rules.terms import Scope, Terms

STORE_FORMAT = 4
LOG_FOLDER = "log"

Outcome = Literal["published", "unchanged", "blocked"]
Step = Literal["invoice", "cancel", "grant", "run", "payout", "write_off", "close"]
Meaning = Literal["receipt", "payment", "refund", "operator"]
Ruling = Literal["granted", "denied", "withdrawn", "reversed"]


def dispute_id(number: int) -> str:
    return f"D-{number:04d}"


def claim_id(number: int) -> str:
    return f"C-{number:04d}"


def new_id() -> int:
    """A random id. Rows are written before their event has a number, so they carry this id and the event lists it."""
    return secrets.randbits(63)


class Fact(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class KeptFile(Fact):
    """An immutable file in the log. `path` is relative to the log, so that a store can move.

    `sha256` is the hash of its content. If it is stored compressed, `packed_sha256` is that of the stored bytes.
    """

    path: str
    sha256: str
    packed_sha256: str | None = None

    @property
    def path_in_store(self) -> str:
        return f"{LOG_FOLDER}/{self.path}"


class DataFile(KeptFile):
    """A Parquet file of one table. `columns` is space-separated; `sources` counts the input files behind it.

    A feed keyed by an id is not partitioned by day. Its files record the range of their `days` and `keys`, and in
    `starts_on` each day on which a row begins. A version may share an earlier one's file of a determinant. One that
    `patches` such a file has only the rows that differ from it, and marks those `is_removed`. Only store format 3 has
    `made_from` and `model_types`, and nothing reads them.
    """

    table: str
    operating_day: date | None = None
    columns: str | None = None
    sources: int = 1
    days: tuple[date, date] | None = None
    keys: tuple[str, str] | None = None
    starts_on: tuple[date, ...] | None = None
    made_from: str | None = None
    model_types: dict[Name, SqlType] | None = None
    patches: "DataFile | None" = None

    def __hash__(self) -> int:
        return hash(self.path)

    @property
    def with_base(self) -> tuple["DataFile", ...]:
        return (self, self.patches) if self.patches else (self,)


class Source(KeptFile):
    """An input file, stored as it was received. Each archive member or sheet is a source with its own hash.

    `read_with` has the reading options from the command and the settings, including any source description.
    `description` is the whole one that it was read by, with all that was inferred. `channel`
    is set if the file says that it holds only delivered or only received energy. `misdated_as` is a date in its name
    that its rows contradict.
    """

    source_id: int
    name: str
    feed: str
    rows: int
    part_sha256: str | None = None
    read_with: dict[str, JsonValue] = Field(default={})
    remarks: tuple[str, ...] = ()
    channel: str | None = None
    description: dict[str, JsonValue] | None = None
    misdated_as: date | None = None

    @property
    def received_name(self) -> str:
        """The received file's name. For an archive member or a sheet, the containing file is named by its hash."""
        return Path(self.path.removesuffix(".zst") if self.part_sha256 else self.name).name


class Document(KeptFile):
    """A file as it was sent out, and the name that it was sent under."""

    name: str


class BaseEvent(Fact):
    """The log fills in these fields when it appends an event. `job` names the scheduled run that recorded it.

    `why` is the reason given in the console, for an event that has none of its own.
    """

    format: int = STORE_FORMAT
    number: int = 0
    previous_sha256: str | None = None
    recorded_at: datetime = datetime.min.replace(tzinfo=UTC)
    recorded_by: str = ""
    job: str | None = None
    why: str | None = None
    package_version: str = VERSION

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return ()

    @property
    def named_files(self) -> list[tuple[KeptFile, str]]:
        """The files that were received or sent, each with the name to save it under."""
        return [(each, each.name) for each in self.kept_files if isinstance(each, Document)]

    @property
    def summary(self) -> str:
        raise NotImplementedError


class Declarations(Fact):
    """A store's terms, and those of its feeds that are not as built in."""

    terms: Terms
    feeds: dict[str, Feed] = Field(default={})


class Ingest(BaseEvent):
    """Input files, in the order in which they apply. `timezone` decided which day each row is filed under.

    `declared` is given whenever the store's own have changed, so that the log can be read without its rules folder.
    Rows that were made here name the command that they were `made_by`, except estimates, which have a `reason`.
    `about` names the manual charges among them.
    """

    kind: Literal["ingest"] = "ingest"
    reason: str | None = None
    made_by: Literal["pay", "payout", "sent", "charge", "upgrade"] | None = None
    about: str | None = None
    timezone: str
    scope: Scope = "market"
    declared: Declarations | None = None
    sources: tuple[Source, ...]
    files: tuple[DataFile, ...]

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*self.sources, *self.files)

    @property
    def named_files(self) -> list[tuple[KeptFile, str]]:
        return [*{each.sha256: (each, each.received_name) for each in self.sources}.values()]

    @property
    def summary(self) -> str:
        feeds = ", ".join(sorted({source.feed for source in self.sources}))
        rows = f"{counted(sum(source.rows for source in self.sources), 'row')} of {feeds}"
        rows += f", made by `{self.made_by}`" if self.made_by else ""
        rows += f": {self.about}" if self.about else ""
        return f"{rows}, estimated: {self.reason}" if self.reason else rows


class Retraction(BaseEvent):
    kind: Literal["retraction"] = "retraction"
    ingest: int
    reason: str

    @property
    def summary(self) -> str:
        return f"event {self.ingest} retracted: {self.reason}"


class Refusal(BaseEvent):
    """A file that the inbox refused. Its `days` are on hold until it is corrected or dismissed.

    `name` is its path within the inbox. If `tells_its_days` is false, no date could be read from the file, and `days`
    are those that were due that night. A file of standing data, such as locations, also holds every day that had not
    been published when it was refused. One that `is_for_accounts` holds no day.
    """

    kind: Literal["refusal"] = "refusal"
    name: str
    days: tuple[date, ...]
    tells_its_days: bool
    is_standing_data: bool = False
    is_for_accounts: bool | None = None
    problems: tuple[str, ...]
    file: KeptFile | None = None

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (self.file,) if self.file else ()

    @property
    def named_files(self) -> list[tuple[KeptFile, str]]:
        return [(each, Path(self.name).name) for each in self.kept_files]

    @property
    def summary(self) -> str:
        return f"{self.name} refused"


class Release(BaseEvent):
    """Ends a refusal's hold. `ingest` is the corrected file's event, or None for a dismissal.

    Before store format 4, it could be for only some `days`.
    """

    kind: Literal["release"] = "release"
    refusal: int
    days: tuple[date, ...] | None = None
    ingest: int | None = None
    reason: str

    @property
    def summary(self) -> str:
        return f"the file of event {self.refusal} {'corrected' if self.ingest else 'dismissed'}: {self.reason}"


class Acceptance(Fact):
    """A failed check that a person accepted, so that a run could proceed. `rows` has a hash of each offending row."""

    check: str
    rows: tuple[str, ...]


class GatedEvent(BaseEvent):
    """An event that keeps tables: a run, a batch of invoices or a close. It is recorded even if a gate blocks it."""

    run_id: int
    failed_checks: tuple[str, ...] = ()
    files: tuple[DataFile, ...]

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return tuple(each for file in self.files for each in file.with_base)

    def file_of(self, table: str) -> DataFile | None:
        return next((file for file in self.files if file.table == table), None)


class KeptRules(KeptFile):
    """A stored rulebook. `built_in_sha256` identifies the built-in rules. Only store format 2 has a `revision`."""

    revision: int | None = None
    built_in_sha256: str


class ByAccountRules(BaseEvent):
    """An event whose amounts the rules of the accounts gave. Before store format 4, the log did not keep those."""

    account_rules: KeptFile | None = None

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*super().kept_files, *filter(None, [self.account_rules]))


class Run(GatedEvent):
    """One attempt to settle a day, or a month, from the log up to event `as_of`. Only a published run has a version.

    `sql_sha256` identifies its rulebook. Store format 1 did not save rulebooks, so its runs have no `rules`.
    Only store format 3 has `passed_checks`, and nothing reads them.
    A blocked run has no stage, and `asked_stage` is the one that it was for. An approved one cites its `proposal`.
    """

    kind: Literal["run"] = "run"
    operating_day: Period
    outcome: Outcome
    version: int | None = None
    stage: str | None = None
    asked_stage: str | None = None
    as_of: int
    parameters: dict[str, str]
    sql_sha256: str
    rules: KeptRules | None = None
    lines_sha256: str | None = None
    accepted_checks: tuple[str, ...] = ()
    acceptances: tuple[Acceptance, ...] = ()
    passed_checks: str | None = None
    proposal: int | None = None
    reason: str | None = None

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*super().kept_files, self.rules) if self.rules else super().kept_files

    @property
    def folder(self) -> Path:
        """Where the store holds the statements, if the run was published."""
        return Path("statements", str(self.operating_day), f"v{self.version}")

    @property
    def summary(self) -> str:
        if self.outcome == "published":
            return f"{self.operating_day} published as version {self.version} ({self.stage})"
        if self.outcome == "blocked":
            return f"{self.operating_day} blocked by {', '.join(self.failed_checks)}"
        return f"{self.operating_day} unchanged"


class Dispute(BaseEvent):
    """A participant's dispute of one version of a day. Its window lies within that day."""

    kind: Literal["dispute"] = "dispute"
    dispute_id: str
    operating_day: Period
    version: int
    participant: str
    location: str
    ground: str
    waives: bool | None = None
    start_time: datetime
    end_time: datetime
    note: str
    charge_type: str | None = None
    claimed_amount: Decimal | None = None
    received_on: date | None = None
    attachments: tuple[Document, ...] = ()

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return self.attachments

    @property
    def waives_deviation(self) -> bool:
        """Store formats 1 and 2 had only SPP's grounds, and did not record this."""
        return self.ground != "data" if self.waives is None else self.waives

    @property
    def summary(self) -> str:
        return f"{self.dispute_id} opened for {self.location} on {self.operating_day} ({self.ground})"


class Decision(BaseEvent):
    """A ruling on a dispute; the latest one is in force. A grant with no window covers the dispute's whole window.

    One that needed dual approval is recorded by that, and cites its `proposal`.
    """

    kind: Literal["decision"] = "decision"
    dispute_id: str
    outcome: Ruling
    note: str
    start_time: datetime | None = None
    end_time: datetime | None = None
    proposal: int | None = None

    @property
    def summary(self) -> str:
        return f"{self.dispute_id} {self.outcome}"


class Invoice(Fact):
    """One participant's invoice. `due_date` is set only if it differs from the batch's. A credit note `cancels` one."""

    invoice_number: int
    participant: str
    total: Decimal
    due_date: date | None = None
    cancels: int | None = None
    documents: tuple[Document, ...]


class Invoicing(ByAccountRules, GatedEvent):
    """One batch of invoices. `billed_runs` are the events of the versions that it bills; a blocked batch has none.

    `outdated_days` are those that it billed although they were stale, blocked or held. `remarks` were shown with it.
    Its interest and manual charges follow from the log up to `as_of`. A batch of credit notes `cancels` an event.
    `charge_limit` is the amount above which a manual charge then needed a second approval.
    """

    kind: Literal["invoicing"] = "invoicing"
    invoice_date: date
    due_date: date
    billed_runs: tuple[int, ...] = ()
    invoices: tuple[Invoice, ...] = ()
    approved_by: str | None = None
    proposal: int | None = None
    outdated_days: tuple[Period, ...] = ()
    remarks: tuple[str, ...] = ()
    as_of: int | None = None
    charge_limit: Decimal | None = None
    cancels: int | None = None
    reason: str | None = None

    @property
    def folder(self) -> Path:
        """Where the store holds copies of the documents, if there are any."""
        return Path("invoices", f"{self.invoice_date}_{self.numbers[0]:06d}-{self.numbers[-1]:06d}")

    def paths_of(self, invoice: Invoice) -> list[Path]:
        return [self.folder / document.name for document in invoice.documents]

    @property
    def documents(self) -> tuple[Document, ...]:
        return tuple(document for invoice in self.invoices for document in invoice.documents)

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*super().kept_files, *self.documents)

    @property
    def summary(self) -> str:
        if self.failed_checks:
            return f"invoices blocked by {', '.join(self.failed_checks)}"
        approval = f", approved by {self.approved_by}" if self.approved_by else ""
        if self.cancels:
            notes = f"{counted(len(self.invoices), 'credit note')} dated {self.invoice_date}"
            return f"{notes}, cancelling event {self.cancels}{approval}: {self.reason}"
        return (
            f"{counted(len(self.invoices), 'invoice')} dated {self.invoice_date}, "
            f"for {counted(len(self.billed_runs), 'version')}{approval}"
        )

    @property
    def numbers(self) -> range:
        """A batch lists its invoices in the order of their numbers."""
        ends = [each.invoice_number for each in (*self.invoices[:1], *self.invoices[-1:])]
        return range(min(ends, default=1), max(ends, default=0) + 1)


class SetOffPair(Fact):
    debit_invoice: int
    credit_invoice: int
    amount: Decimal


class SetOff(ByAccountRules):
    """Settles a participant's invoices of opposite signs against each other, with no cash."""

    kind: Literal["set_off"] = "set_off"
    participant: str
    set_off_on: date
    pairs: tuple[SetOffPair, ...]
    reason: str

    @property
    def summary(self) -> str:
        amount = sum(each.amount for each in self.pairs)
        return f"{amount:,} of {self.participant}'s invoices set off on {self.set_off_on}: {self.reason}"


class RunLine(Fact):
    """What a payment run pays on a credit invoice, and to which account, or withholds from it for a `debit_invoice`."""

    invoice_number: int
    participant: str
    amount: Decimal
    debit_invoice: int | None = None
    account: str | None = None


class PaymentRun(ByAccountRules):
    """Payments that were ordered, with the files that order them. They are outstanding until the bank reports them."""

    kind: Literal["payment_run"] = "payment_run"
    payment_run: str
    paid_on: date
    lines: tuple[RunLine, ...]
    documents: tuple[Document, ...]
    proposal: int | None = None

    def id_of(self, line: RunLine) -> str:
        return f"{self.payment_run}-INV{line.invoice_number}"

    @property
    def payments(self) -> list[RunLine]:
        return [each for each in self.lines if not each.debit_invoice]

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (*super().kept_files, *self.documents)

    @property
    def folder(self) -> Path:
        return Path("payouts", self.payment_run)

    @property
    def summary(self) -> str:
        paid = -sum((each.amount for each in self.payments), Decimal("0.00"))
        withheld = -sum(each.amount for each in self.lines) - paid
        orders = f"{self.payment_run} orders {counted(len(self.payments), 'payment')} of {paid:,} in all"
        return orders + f", and withholds {withheld:,}" * bool(withheld)


class Voiding(BaseEvent):
    """Takes back a payment run that the bank has not carried out."""

    kind: Literal["voiding"] = "voiding"
    payment_run: str
    reason: str

    @property
    def summary(self) -> str:
        return f"{self.payment_run} voided: {self.reason}"


class Match(BaseEvent):
    """What a person says that a bank row is. From then on, its `payer` is a name of the participant."""

    kind: Literal["match"] = "match"
    payment_id: str
    participant: str | None = None
    payer: str | None = None
    invoice: int | None = None
    reverses: str | None = None
    meaning: Meaning | None = None
    reason: str

    @property
    def summary(self) -> str:
        told = (self.participant, self.invoice and f"invoice {self.invoice}", self.reverses, self.meaning)
        return f"{self.payment_id} matched to {', '.join(str(each) for each in told if each)}: {self.reason}"


class WriteOff(BaseEvent):
    """Gives up what was open on a debit invoice."""

    kind: Literal["write_off"] = "write_off"
    invoice_number: int
    participant: str
    amount: Decimal
    against: Literal["operator", "market"]
    written_off_on: date
    bills_interest: bool
    reason: str
    proposal: int | None = None

    @property
    def summary(self) -> str:
        what = f"{self.amount:,} of {self.participant}'s invoice {self.invoice_number}"
        return f"{what} written off against the {self.against}: {self.reason}"


class Close(ByAccountRules, GatedEvent):
    """Fixes a month's figures and journal, from the log up to the event before. `month` is its first day."""

    kind: Literal["close"] = "close"
    month: date
    reason: str | None = None
    proposal: int | None = None

    @property
    def summary(self) -> str:
        return f"{self.month:%Y-%m} closed" + f": {self.reason}" * bool(self.reason)


class Loss(BaseEvent):
    """Declares that events were lost for good, and with them the invoices, disputes and claims up to these numbers.

    `payment_runs` are the lost ones that the store still showed.
    """

    kind: Literal["loss"] = "loss"
    last_invoice: int
    last_dispute: int
    last_claim: int = 0
    payment_runs: tuple[str, ...] = ()
    reason: str

    @property
    def summary(self) -> str:
        going_on = f"invoice {self.last_invoice + 1} and dispute {dispute_id(self.last_dispute + 1)}"
        going_on += f", and claim {claim_id(self.last_claim + 1)}" * bool(self.last_claim)
        return f"events declared lost, and numbering goes on with {going_on}: {self.reason}"


class SentPayments(BaseEvent):
    """Says that the log now has every payment that was ordered before a loss, so that runs may go on."""

    kind: Literal["sent_payments"] = "sent_payments"
    payment_runs: tuple[str, ...]
    reason: str

    @property
    def summary(self) -> str:
        return f"of the lost payment runs, {', '.join(self.payment_runs) or 'none'} had been sent: {self.reason}"


class Review(BaseEvent):
    """What a person says of a day. `keys` name the suspect values and the warnings that it covers."""

    kind: Literal["review"] = "review"
    operating_day: Period
    outcome: Literal["confirmed", "signed off", "withdrawn", "dismissed"]
    subject: str | None = None
    keys: tuple[str, ...] = ()
    reason: str

    @property
    def summary(self) -> str:
        what = f"{f'{self.subject} on ' if self.subject else ''}{self.operating_day}"
        return f"{'the confirmation of ' * (self.outcome == 'withdrawn')}{what} {self.outcome}: {self.reason}"


class ParameterChange(BaseEvent):
    """The store's own parameters, whenever they are found to have changed. `values` has all of them, by first day.

    `changed` has each that differs, with the reason given for that, if any. The files' owner and time say who edited
    them last, and when.
    """

    kind: Literal["parameters"] = "parameters"
    values: dict[str, dict[str, str]]
    changed: dict[str, str | None]
    edited_by: str
    edited_at: datetime

    @property
    def summary(self) -> str:
        def shown(name: str) -> str:
            dated = {day: value for day, value in self.values.get(name, {}).items() if day != "reason"}
            values = ", ".join(value + f" from {day}" * (day != str(date.min)) for day, value in dated.items())
            return f"{name} = {values or 'as built in'} ({self.changed[name] or 'no reason given'})"

        return (
            f"{'; '.join(map(shown, self.changed))}, edited by {self.edited_by} at {self.edited_at:%Y-%m-%d %H:%M %Z}"
        )


class Proposal(BaseEvent):
    """A step that waits for approval. `request` repeats it, and `amounts_sha256` fixes what it may move."""

    kind: Literal["proposal"] = "proposal"
    step: Step
    request: dict[str, Any]
    amounts_sha256: str
    about: str

    @property
    def subject(self) -> str | None:
        """What the step is about. There is only ever one next batch, and one next payment run."""
        keys = ("dispute_id", "numbers", "day", "invoice", "month")
        return next((str(self.request[key]) for key in keys if key in self.request), None)

    @property
    def summary(self) -> str:
        return f"for approval: {self.about}"


class Approval(BaseEvent):
    """A second approval of the adjustments, manual charges or bank details of an ingest, or of its retraction."""

    kind: Literal["approval"] = "approval"
    ingest: int

    @property
    def summary(self) -> str:
        return f"the rows of event {self.ingest} approved"


class ClaimedLine(Fact):
    """One for the whole participant has no `location`, and one for the whole day no `hour_end`."""

    location: str | None = None
    hour_end: datetime | None = None
    charge_type: str
    their_amount: Decimal
    our_amount: Decimal


class Claim(BaseEvent):
    """A participant's claim against one statement, as it was written to be sent. `version` is our own of the day."""

    kind: Literal["claim"] = "claim"
    claim_id: str
    operating_day: date
    stage: str
    version: int
    file_by: date
    note: str | None = None
    lines: tuple[ClaimedLine, ...]
    documents: tuple[Document, ...] = ()

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return self.documents

    @property
    def amount(self) -> Decimal:
        return sum((each.their_amount - each.our_amount for each in self.lines), Decimal("0.00"))

    @property
    def folder(self) -> Path:
        return Path("claims", self.claim_id)

    @property
    def summary(self) -> str:
        return f"{self.claim_id} claims {self.amount:,} on the {self.stage} statement of {self.operating_day}"


class ClaimClosing(BaseEvent):
    """Ends a claim that will not be refunded."""

    kind: Literal["claim_closing"] = "claim_closing"
    claim_id: str
    reason: str

    @property
    def summary(self) -> str:
        return f"{self.claim_id} closed: {self.reason}"


class Submission(BaseEvent):
    """Meter data that a participant sent. It settles nothing until staff release it."""

    kind: Literal["submission"] = "submission"
    participant: str
    feed: str
    about: str
    file: Document

    @property
    def kept_files(self) -> tuple[KeptFile, ...]:
        return (self.file,)

    @property
    def summary(self) -> str:
        return f"{self.participant} submitted {self.file.name}: {self.about}"


class SubmissionAnswer(BaseEvent):
    """`ingest` is the event that has the rows, or None if they were rejected."""

    kind: Literal["submission_answer"] = "submission_answer"
    submission: int
    ingest: int | None = None
    reason: str

    @property
    def summary(self) -> str:
        return f"the file of event {self.submission} {'released' if self.ingest else 'rejected'}: {self.reason}"


class Token(BaseEvent):
    """Lets a script fetch a participant's documents. Only its hash is kept. A later event `revokes` it."""

    kind: Literal["token"] = "token"
    participant: str
    label: str
    token_sha256: str | None = None
    revokes: int | None = None

    @property
    def summary(self) -> str:
        return f"the token {self.label} of {self.participant} {'revoked' if self.revokes else 'made'}"


Event = Annotated[
    (Ingest | Retraction | Refusal | Release | Run | Dispute | Decision | Invoicing | Loss)
    | (Review | ParameterChange | Proposal | Approval | SetOff | Close | Claim | ClaimClosing)
    | (PaymentRun | Voiding | Match | WriteOff | SentPayments | Submission | SubmissionAnswer | Token),
    Field(discriminator="kind"),
]
