"""Templates, addresses and downloads."""

import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from functools import cache, partial
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlencode

import jinja2
import pyarrow as pa
from fastapi import HTTPException, Request, Response
from fastapi.responses import HTMLResponse

from settlement.common.commands import Listing
from settlement.common.documents import as_csv, without_formulas
from settlement.common.notices import Action, action, parse_action
from settlement.reports.explain import shown
from settlement.reports.html import labels_of
from settlement.reports.templating import environment
from settlement.store.storage.addresses import as_addressed
from settlement.web.commands import address_of, title_of
from settlement.web.tables import table_as_csv, with_downloads

_MAX_ROWS_SHOWN = 50


@cache
def templates() -> jinja2.Environment:
    """The console's own, with the reports' behind them."""
    loaders = [jinja2.PackageLoader(f"settlement.{package}") for package in ("web", "reports")]
    found = environment().overlay(loader=jinja2.ChoiceLoader(loaders))
    found.filters = found.filters.copy()
    found.filters |= {"shown": shown, "cause_address": _cause_address, "cell": _cell, "as_dag_run": _as_dag_run}
    found.globals = found.globals | {"action": action, "address_of": address_of, "title_of": title_of}
    found.filters |= {"in_parts": _in_parts, "without_folder": _without_folder}
    return found


def _in_parts(output: object) -> list[tuple[str, Any]]:
    """One piece of a command's output as tables, lines of text, and the actions that those lines suggest."""
    if isinstance(output, Listing):
        rows = [dict(zip(output.columns, row, strict=True)) for row in output.rows]
        return [("table", (output.columns, rows))] if rows else []
    if isinstance(output, pa.Table):
        first = Listing(output.column_names, [[*each.values()] for each in output[:_MAX_ROWS_SHOWN].to_pylist()])
        more = f"These are the first {_MAX_ROWS_SHOWN} of {output.num_rows:,} rows."
        return [*_in_parts(first), *[("text", more)] * (output.num_rows > _MAX_ROWS_SHOWN)]
    parsed = [(line, parse_action(line.strip())) for line in str(output).splitlines() if line.strip()]
    return [("action", each) if each.command else ("text", line) for line, each in parsed]


def _without_folder(text: object, uploads: str) -> str:
    """An uploaded file goes by its own name."""
    return re.sub(rf"{re.escape(uploads)}/\w+/", "", str(text))


def _as_dag_run(wanted: Action) -> tuple[str, dict[str, str]] | None:
    """The DAG that does the same, if one does, with its params."""
    if wanted.command == "run":
        params = {"to": "to_day", "stage": "stage"}
        given = {params[name]: values[0] for name, values in wanted.options.items() if name in params}
        return "settlement_rerun", {
            "month" if len(wanted.arguments[0]) == 7 else "operating_day": wanted.arguments[0],
            **given,
        }
    return ("settlement_invoices", {"require_approval": "true"}) if wanted.command == "invoice" else None


def _cause_address(cause: str) -> str | None:
    """The page of the dispute or the event that a cause's text begins with."""
    if found := re.match(r"dispute (D-\d+)|(?:ingest|retraction of event \d+), event (\d+)", cause):
        return f"/disputes/{found[1]}" if found[1] else f"/events/{found[2]}"
    return None


def _cell(value: object) -> str:
    """A number keeps the decimals that it came with."""
    if isinstance(value, list | tuple):
        return "; ".join(map(_cell, value))
    if isinstance(value, Decimal):
        return str(environment().filters["number"](value, max(-int(value.as_tuple().exponent), 2)))
    return shown(value) if value is None or isinstance(value, datetime | bool) else str(value)


def query_of(request: Request) -> dict[str, str]:
    return {name: value for name, value in request.query_params.items() if name not in ("page", "csv")}


def address(root: str, path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{root}{quote(path)}{'?' if given else ''}{urlencode(given)}"


def url_maker(request: Request) -> Callable[..., str]:
    """Within Airflow, every address starts with the plugin's prefix."""
    return partial(address, request.scope.get("root_path", ""))


def frame_of(request: Request) -> dict[str, object]:
    """What even an error's page has."""
    return {
        "url": url_maker(request),
        "here": request.scope["path"].removeprefix(request.scope.get("root_path", "")) or "/",
        "query": query_of(request),
        "store": as_addressed(str(request.app.state.site.root)),
        "link": None,
        "is_staff": False,
        "has_sessions": request.app.state.site.has_sessions,
        "labels": labels_of({}),
    }


def render(request: Request, template: str, status: int, /, **context: object) -> Response:
    return respond(request, templates().get_template(template).render(frame_of(request) | context), status)


def respond(request: Request, page: str, status: int = 200) -> Response:
    """The page, or the one of its tables that the address asks for as CSV."""
    here = str(frame_of(request)["here"])
    if status == HTTPStatus.OK and (number := request.query_params.get("csv")):
        if not number.isdecimal() or (rows := table_as_csv(page, int(number[:9]))) is None:
            raise HTTPException(404, "This page has no such table.")
        return download(rows, f"{re.sub(r'[^A-Za-z0-9-]+', '_', here).strip('_')}_{number}.csv", "text/csv")
    page = with_downloads(
        page, lambda number: address(request.scope.get("root_path", ""), here, **query_of(request), csv=number)
    )
    return HTMLResponse(page.encode(errors="replace"), status)


def download(content: bytes, name: str, media_type: str = "application/octet-stream") -> Response:
    """Always as an attachment, so that a file which a user sent can never run as a page of the console."""
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='', errors='replace')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def download_csv(rows: pa.Table, *about: object) -> Response:
    """Its name says what it is `about`."""
    name = re.sub(r"[^\w.-]+", "-", "_".join(map(str, about)))[:200]
    return download(as_csv(without_formulas(rows)), f"{name}.csv", "text/csv")
