"""The one page on which staff act: a command's form, what it would move, and then its progress and its result."""

import hashlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import RedirectResponse

from settlement.common.commands import call
from settlement.common.errors import UsageError
from settlement.oversight.rehearsals import rehearse
from settlement.store.arguments import for_the_record
from settlement.store.store import Store
from settlement.web.access import ACCOUNT_ROWS, ACTIONS, MARKET_ROWS
from settlement.web.commands import REASONS, as_asked, fields_of, forms_of, offered_fields, title_of
from settlement.web.forms import Posting, uploaded
from settlement.web.jobs import Job
from settlement.web.rendering import url_maker
from settlement.web.visit import Visit, Visiting, refusing

router = APIRouter()
_REASON_TO_COME = "(your reason)"
# These have a dry run of their own, which says more than a rehearsal would.
_DRY_RUNS: dict[str, dict[str, object]] = {"invoice": {"dry_run": True}, "close": {"dry_run": True}}
_DRY_RUNS["run"] = {"dry_run": True, "changed": True}


@router.get("/act/{path:path}")
def form(visit: Visiting, path: str) -> Response:
    return _form(visit, _permitted(visit, path), visit.query)


@router.post("/act/{path:path}")
def act(visit: Visiting, path: str, posted: Posting) -> Response:
    """It acts only on the very values whose effect the page showed. Any others are shown first."""
    command, url = _permitted(visit, path), url_maker(visit.request)
    given = {**posted.fields, **({"upload": posted.upload} if posted.upload else {})}
    values = _values(command, given)
    if posted.sealed.get("shown") != [command, values]:
        return RedirectResponse(url(f"/act/{path}", **values, reason=given.get("reason") or None), 303)
    if not visit.site.jobs.get(posted.once):
        if posted.sealed["state"] != _state_of(visit):
            return RedirectResponse(url(f"/act/{path}", **values, reason=given.get("reason") or None, outdated=1), 303)
        with refusing(400):
            reason = for_the_record(given.get("reason"), "the field Reason")
        files, head = uploaded(visit, values.get("upload")), visit.history.head_sha256
        work = partial(_act, visit.store.root, command, values, files, reason, head)
        has_own = bool(_with_reason(command, values, reason))
        job = Job(visit.actor.name, title_of(command))
        visit.site.jobs.start(posted.once, job, work, records=True, why=None if has_own else reason)
    return RedirectResponse(url(f"/jobs/{posted.once}"), 303)


@router.get("/jobs/{key}")
def result(visit: Visiting, key: str) -> Response:
    if not (job := visit.site.jobs.get(key)) or job.user != visit.actor.name:
        raise HTTPException(404, "That result is no longer kept. Events shows what was recorded.")
    return visit.render("job.html", job=job, is_done=job.is_done_soon())


def _permitted(visit: Visit, path: str) -> str:
    if (command := path.replace("/", " ")) not in ACTIONS:
        raise HTTPException(404, "There is no such action.")
    visit.require(command)
    return command


def _state_of(visit: Visit) -> str:
    """A preview rests on the settings, the rules and today's date, as well as on the log."""
    return hashlib.sha256(repr(visit.state).encode()).hexdigest()


def _values(command: str, given: Mapping[str, str]) -> dict[str, str]:
    names = [*(each.name for each in offered_fields(command) if each.kind != "file"), "upload"]
    return {name: given[name].strip() for name in names if given.get(name, "").strip()}


def _form(visit: Visit, command: str, given: Mapping[str, str]) -> Response:
    is_outdated = "outdated" in given
    values, fields = _values(command, given), offered_fields(command)
    files, job, is_done = uploaded(visit, values.get("upload")), None, False
    if all(files if each.kind == "file" else each.name in values for each in fields if each.is_required):
        key = (visit.actor, command, tuple(values.items()), visit.state)
        work = partial(_preview, visit, command, values, files)
        job = visit.site.jobs.start(key, Job(visit.actor.name, title_of(command)), work, records=False)
        is_done = job.is_done_soon()
    is_ready = bool(job and is_done and not job.has_failed)
    page = visit.render(
        "act.html",
        title=title_of(command),
        about=str(forms_of(command)[0].function.__doc__).partition("\n")[0],
        fields=fields,
        values=values,
        files=files,
        reason=given.get("reason", ""),
        job=job,
        is_done=is_done,
        is_ready=is_ready,
        is_outdated=is_outdated,
        sealed=visit.seal(shown=is_ready and [command, values], state=_state_of(visit)),
    )
    page.status_code = 409 if is_outdated else 200
    return page


def _preview(visit: Visit, command: str, values: Mapping[str, str], files: list[Path], job: Job) -> None:
    more = _DRY_RUNS.get(command) or _with_reason(command, values, _REASON_TO_COME)
    asked = as_asked(command, values, files, visit.store.root, **more)
    rehearsed = rehearse(visit.store, lambda: list(call(forms_of(command), asked, job.take)))
    for feed in rehearsed.feeds or ["the market"] * (command == "dismiss"):
        if not visit.may(ACCOUNT_ROWS if feed in visit.store.rules.account_feeds else MARKET_ROWS):
            raise UsageError(f"Your roles do not let you change the rows of {feed}.")
    job.take(rehearsed.output)
    job.has_failed &= command != "run"  # The other days of a range can still be published, and a block is recorded.


def _act(
    root: Path, command: str, values: Mapping[str, str], files: list[Path], reason: str, head: str | None, job: Job
) -> None:
    if Store.open(root).history().head_sha256 != head:
        raise UsageError("Something else was recorded first, so nothing was done. Open the form again.")
    more = _with_reason(command, values, reason)
    more |= {"record": True} if command == "payout" and "payment_run" not in values else {}
    job.take(call(forms_of(command), as_asked(command, values, files, root, **more), job.take))


def _with_reason(command: str, values: Mapping[str, str], reason: str) -> dict[str, object]:
    """Of a payment run's forms, only voiding takes one."""
    takes_none = command == "payout" and "payment_run" not in values
    return {name: reason for name in REASONS if name in fields_of(command) and not takes_none}
