"""What a participant sends in: disputes and meter data. And the tokens by which its scripts fetch documents."""

from collections.abc import Callable

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from settlement.billing.dispute_view import view_of
from settlement.billing.disputes import open_dispute
from settlement.billing.letter import render_letter
from settlement.common.commands import Exit
from settlement.common.database import literal
from settlement.common.errors import FaultyRuleError, RefusedInputError, SettlementError, UsageError
from settlement.common.periods import period_in
from settlement.oversight.submissions import meter_feeds, submit
from settlement.store.events import Dispute, Submission, SubmissionAnswer, Token
from settlement.warehouse.derived import changing
from settlement.web.access import PORTAL, Actor, may
from settlement.web.forms import Posted, Posting, uploaded
from settlement.web.jobs import Job
from settlement.web.portal.own_rows import Own, Owning
from settlement.web.rendering import download
from settlement.web.sign_in import new_token, tokens_in_force
from settlement.web.visit import Day, page_of

router = APIRouter(prefix="/portal")
_MAX_TEXT = 5000


def _start(own: Own, posted: Posted, title: str, work: Callable[[Job], object]) -> Response:
    if any(len(each) > _MAX_TEXT for each in posted.fields.values()):
        raise HTTPException(400, f"A field holds at most {_MAX_TEXT:,} characters. Attach anything longer as a file.")

    def discreetly(job: Job) -> None:
        """A fault of the store is for staff, since its message may name others' documents."""
        try:
            work(job)
        except SettlementError as error:
            if isinstance(error, UsageError) and not isinstance(error, FaultyRuleError):
                raise
            raise RuntimeError(str(error)) from error

    own.visit.site.jobs.start(posted.once, Job(own.visit.actor.name, title), discreetly, records=True)
    return RedirectResponse(own.url(f"/sent/{posted.once}"), 303)


@router.get("/sent/{key}")
def sent(own: Owning, key: str) -> Response:
    own.visit.require(PORTAL, own.participant)
    if not (job := own.visit.site.jobs.get(key)) or job.user != own.visit.actor.name:
        raise HTTPException(404, "That result is no longer kept.")
    return own.render("sent.html", job=job, is_done=job.is_done_soon())


@router.post("/statements/{day}/dispute")
def dispute(own: Owning, day: Day, posted: Posting, location: str, charge_type: str, version: int) -> Response:
    (run, totals), root = own.version(day, version), own.visit.store.root
    if not own.lines(run, f"{{place}} = {literal(location)} and charge_type = {literal(charge_type)}"):
        raise HTTPException(404, "You have no such line.")
    if version != totals[-1]["version"]:
        raise HTTPException(409, f"Version {totals[-1]['version']} has replaced this one. Dispute its line instead.")
    given, files = (
        {name: text.strip() or None for name, text in posted.fields.items()},
        uploaded(own.visit, posted.upload),
    )

    def work(job: Job) -> None:
        opened = open_dispute(
            day,
            location,
            ground=given.get("ground") or "",
            note=given.get("note") or "",
            start=given.get("start"),
            end=given.get("end"),
            amount=given.get("amount"),
            charge_type=charge_type,
            attach=files,
            version=version,
            participant=own.participant,
            store=root,
        )
        job.take([f"Your dispute is {opened.dispute_id}. You can follow it under Disputes."])

    return _start(own, posted, "Dispute", work)


@router.get("/disputes")
def disputes(own: Owning) -> Response:
    rows = own.rows("disputes", order="dispute_id desc")
    rows = [row | {"period": period_in(row["operating_day"], row["month"])} for row in rows]
    return own.render("disputes.html", page=page_of(rows, own.visit.page))


def _own_dispute(own: Own, dispute_id: str) -> Dispute:
    return own.visit.history.disputes[own.one("disputes", f"dispute_id = {literal(dispute_id)}")["dispute_id"]]


@router.get("/disputes/{dispute_id}")
def follow(own: Owning, dispute_id: str) -> Response:
    found, visit = _own_dispute(own, dispute_id), own.visit
    is_decided = dispute_id in visit.history.decisions
    return own.render("dispute.html", dispute=view_of(visit.store, visit.history, found), is_decided=is_decided)


@router.get("/disputes/{dispute_id}/letter")
def letter(own: Owning, dispute_id: str) -> Response:
    found, visit = _own_dispute(own, dispute_id), own.visit
    if dispute_id not in visit.history.decisions:
        raise HTTPException(404, f"{dispute_id} is still open, so it has no letter.")
    content = render_letter(visit.store, visit.history, view_of(visit.store, visit.history, found))
    return download(content, f"{dispute_id}.pdf", "application/pdf")


@router.get("/disputes/{dispute_id}/attachments/{number}")
def attachment(own: Owning, dispute_id: str, number: int) -> Response:
    if not 1 <= number <= len(files := _own_dispute(own, dispute_id).attachments):
        raise HTTPException(404, "It has no such attachment.")
    return download(own.visit.history.content_of(files[number - 1]), files[number - 1].name)


@router.get("/meters")
def meters(own: Owning) -> Response:
    history = own.visit.history
    answers = {each.submission: each for each in history.of_kind(SubmissionAnswer)}
    rows = [
        {
            "file": each.file.name,
            "about": each.about,
            "sent_on": each.recorded_at.astimezone(own.visit.store.settings.zone).date(),
        }
        | {"state": "waiting" if not answer else "released" if answer.ingest else "rejected"}
        | {"answer": answer and answer.reason}
        for each in reversed(history.of_kind(Submission))
        if each.participant == own.participant
        for answer in [answers.get(each.number)]
    ]
    return own.render("meters.html", page=page_of(rows, own.visit.page), feeds=meter_feeds(own.visit.store))


@router.post("/meters")
def send_meters(own: Owning, posted: Posting) -> Response:
    if len(files := uploaded(own.visit, posted.upload)) != 1:
        raise HTTPException(400, "Choose one file.")
    feed, root = posted.fields.get("feed", "meter"), own.visit.store.root

    def work(job: Job) -> None:
        try:
            result = submit(files[0], participant=own.participant, feed=feed, store=root)
        except RefusedInputError as refused:  # Its advice on describing a source is for staff.
            job.take(["The file was refused.", *(each.headline for each in refused.problems), Exit.BLOCKED])
        else:
            job.take(["This is what was read. It counts once staff have released it.", result.read])

    return _start(own, posted, "Meter data", work)


@router.get("/tokens")
def tokens(own: Owning) -> Response:
    own.visit.require(PORTAL, own.participant)
    return own.render("tokens.html", tokens=_own_tokens(own))


def _own_tokens(own: Own) -> list[Token]:
    return [each for each in tokens_in_force(own.visit.history) if each.participant == own.participant]


@router.post("/tokens")
def make_or_revoke(own: Owning, posted: Posting, revoke: int | None = None) -> Response:
    revoked = next((each for each in _own_tokens(own) if each.number == revoke), None)
    if revoke is not None and not revoked:
        raise HTTPException(404, "You have no such token.")
    if not revoked and not may(own.visit.store.settings, Actor(own.visit.actor.name), PORTAL, own.participant):
        raise HTTPException(403, f"Only a user who is listed for {own.participant} in the settings can make its token.")

    def work(job: Job) -> None:
        token, sha256 = new_token()
        if not (label := revoked.label if revoked else posted.fields.get("label", "").strip()):
            raise UsageError("Give the token a name, such as that of the script.")
        draft = Token(
            participant=own.participant, label=label, token_sha256=None if revoked else sha256, revokes=revoke
        )
        with changing(own.visit.store.root) as store:
            store.append(lambda _: draft)
        job.take([f"{label} is revoked."] if revoked else ["Copy the token now. The store keeps only its hash.", token])

    return _start(own, posted, "Token", work)
