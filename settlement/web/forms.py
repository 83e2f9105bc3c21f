"""What every form shares: its seal against forgery, repeats and stale pages, and its uploads."""

import hashlib
import secrets
import shutil
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from fastapi import Depends, HTTPException, Request
from itsdangerous import BadData
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile

from settlement.readers.limits import MAX_FILE_BYTES
from settlement.readers.naming import printable
from settlement.web.access import participants_of
from settlement.web.visit import Visit, Visiting

_MAX_FILES = 100
_MAX_KEPT_BYTES = 4 * 2**30
_MAX_NAME_BYTES = 200
_VALID_SECONDS = 12 * 3600


@dataclass(frozen=True)
class Posted:
    """A form that this console gave to this person. `sealed` is what it vouched for, and `once` is unique to the page.

    `upload` names the folder that has its files, if it had any.
    """

    fields: Mapping[str, str]
    sealed: Mapping[str, Any]
    once: str
    upload: str | None


def uploaded(visit: Visit, upload: str | None) -> list[Path]:
    if not upload:
        return []
    if not upload.isalnum() or not (folder := visit.site.uploads / upload).is_dir():
        raise HTTPException(404, "That upload is no longer kept. Choose the file again.")
    return sorted(folder.iterdir())


async def _posted(request: Request, visit: Visiting) -> Posted:
    """The size is checked before a byte of the body is read."""
    if request.headers.get("sec-fetch-site", "same-origin") != "same-origin":
        raise HTTPException(403, "This form was sent from another site, so nothing was done.")
    if not (size := request.headers.get("content-length", "")).isdecimal() or int(size) > MAX_FILE_BYTES:
        raise HTTPException(413, f"A form must state its size, and can hold at most {MAX_FILE_BYTES // 2**20} MiB.")
    async with request.form(max_files=_MAX_FILES) as form:
        fields = {name: value for name, value in form.items() if isinstance(value, str)}
        try:
            user, once, sealed = visit.site.seals.loads(fields.pop("seal", ""), max_age=_VALID_SECONDS)
        except BadData:
            user = None
        if user != visit.actor.name or "\0" in "".join(fields.values()):
            raise HTTPException(403, "This form has expired, or is not from this console. Open its page again.")
        files = [each for _, each in form.multi_items() if isinstance(each, UploadFile) and each.filename]
        return Posted(fields, sealed, once, await run_in_threadpool(_keep, visit, files) if files else None)


def _keep(visit: Visit, files: list[UploadFile]) -> str:
    if not visit.may("ingest") and not participants_of(visit.store.settings, visit.actor):
        raise HTTPException(403, "Your roles do not let you upload files.")
    uploads, owner = visit.site.uploads, hashlib.sha256(visit.actor.name.encode()).hexdigest()[:16]
    for earlier in uploads.glob("*"):
        if time.time() - earlier.stat().st_mtime > _VALID_SECONDS:
            shutil.rmtree(earlier, ignore_errors=True)
    if sum(each.stat().st_size for each in uploads.glob(f"{owner}*/*")) > _MAX_KEPT_BYTES:
        raise HTTPException(413, f"You have uploaded over {_MAX_KEPT_BYTES // 2**30} GiB in 12 hours. Try again later.")
    (folder := uploads / f"{owner}{secrets.token_hex(16)}").mkdir(parents=True)
    for each in files:
        name = printable(PurePosixPath(str(each.filename).replace("\\", "/")).name)
        if name in ("", "..") or len(name.encode()) > _MAX_NAME_BYTES or (folder / name).exists():
            raise HTTPException(400, f"Each file needs a name of its own, of at most {_MAX_NAME_BYTES} bytes.")
        with (folder / name).open("wb") as kept:
            shutil.copyfileobj(each.file, kept)
    return folder.name


Posting = Annotated[Posted, Depends(_posted)]
