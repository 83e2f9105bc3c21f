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
        from airflow.api_fastapi.core_api.security import bearer_scheme, get_user
        from fastapi import Request

        from settlement.web.access import Actor
        from settlement.web.app import create_app
        from settlement.web.sign_in import token_in

        async def identify(request: Request) -> Actor | None:
            """Airflow does not guard a plugin's app. Its user must also have a role in the store's settings."""
            if token_in(request):
                return None
            return Actor((await get_user(request, None, await bearer_scheme(request))).get_name())

        return create_app(None, identify, airflow=_AIRFLOW, secret=conf.get("api", "secret_key"))

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        await self.app(scope, receive, send)


_APP = {"app": _Console(), "url_prefix": _PREFIX, "name": "Settlement"}
_MENU_ITEM = {"name": "Settlement", "href": f"{_AIRFLOW}{_PREFIX}/", "url_route": "settlement", "destination": "nav"}


class SettlementConsole(AirflowPlugin):
    name = "settlement_console"
    fastapi_apps = [_APP]  # noqa: RUF012
    external_views = [_MENU_ITEM]  # noqa: RUF012
