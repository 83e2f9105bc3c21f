"""Puts the console in Airflow's menu, behind Airflow's login. Installing the package registers it."""

from functools import cached_property
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from airflow.configuration import conf
from airflow.plugins_manager import AirflowPlugin

if TYPE_CHECKING:
    from fastapi import FastAPI

_PREFIX = "/settlement"
_AIRFLOW = urlsplit(conf.get("api", "base_url", fallback="")).path.rstrip("/")


class _Console:
    """Every task's process loads the plugins too, so nothing heavy is imported before the first request."""

    @cached_property
    def app(self) -> "FastAPI":
        from airflow.api_fastapi.core_api.security import requires_access_dag

        from settlement.web.app import create_app

        # Airflow does not guard a plugin's app. This admits only those who may see the nightly DAG.
        return create_app(None, guard=requires_access_dag("GET", param_dag_id="settlement_nightly"), airflow=_AIRFLOW)

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        await self.app(scope, receive, send)


_APP = {"app": _Console(), "url_prefix": _PREFIX, "name": "Settlement"}
_MENU_ITEM = {"name": "Settlement", "href": f"{_AIRFLOW}{_PREFIX}/", "url_route": "settlement", "destination": "nav"}


class SettlementConsole(AirflowPlugin):
    name = "settlement_console"
    fastapi_apps = [_APP]  # noqa: RUF012
    external_views = [_MENU_ITEM]  # noqa: RUF012
