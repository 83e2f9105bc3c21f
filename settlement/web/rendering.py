"""Templates, addresses and downloads."""

import re
from collections.abc import Callable
from functools import cache, partial
from urllib.parse import quote, urlencode

import jinja2
import pyarrow as pa
from fastapi import Request, Response
from fastapi.responses import HTMLResponse

from settlement.billing.documents import as_csv, without_formulas
from settlement.reports.explanation import shown
from settlement.reports.templating import environment


@cache
def templates() -> jinja2.Environment:
    """The console's own, with the reports' behind them."""
    loaders = [jinja2.PackageLoader(f"settlement.{package}") for package in ("web", "reports")]
    found = environment().overlay(loader=jinja2.ChoiceLoader(loaders))
    found.filters = found.filters | {"shown": shown, "cause_address": _cause_address}
    return found


def _cause_address(cause: str) -> str | None:
    """The page of the dispute or the event that a cause's text begins with."""
    if found := re.match(r"dispute (D-\d+)|(?:ingest|retraction of event \d+), event (\d+)", cause):
        return f"/disputes/{found[1]}" if found[1] else f"/events/{found[2]}"
    return None


def address(root: str, path: str, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{root}{quote(path)}{'?' if given else ''}{urlencode(given)}"


def url_maker(request: Request) -> Callable[..., str]:
    """Within Airflow, every address starts with the plugin's prefix."""
    return partial(address, request.scope.get("root_path", ""))


def render(request: Request, template: str, status: int, /, **context: object) -> HTMLResponse:
    page = templates().get_template(template).render({"url": url_maker(request), "link": None, **context})
    return HTMLResponse(page.encode(errors="replace"), status)


def download(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    """Always as an attachment, so that a file which a user sent can never run as a page of the console."""
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def download_csv(rows: pa.Table, name: str) -> Response:
    return download(as_csv(without_formulas(rows)), name, "text/csv")
