"""Who gets in, and what each role may do."""

import re
import threading
from contextlib import contextmanager
from operator import attrgetter

import httpx2
import oidc_provider_mock
import pytest
from authlib.oauth2 import OAuth2Request
from fastapi.testclient import TestClient
from werkzeug.serving import make_server

from settlement.store.store import Store
from settlement.web.app import create_app
from settlement.web.sign_in import by_link, by_provider, from_session
from tests.support.console import Console

URL = "http://127.0.0.1"
FILLED = {"day": "2013-06-12", "table": "by_day", "month": "2013-06", "path": "run", "suffix": "csv"}


def every_route(app):
    for path, methods in app.openapi()["paths"].items():
        address = re.sub(r"\{(\w+)\}", lambda found: FILLED.get(found[1], "1"), path)
        yield from ((method, address) for method in methods.keys() - {"head"} if "sign-in" not in path)


@pytest.mark.filterwarnings("ignore:Duplicate Operation ID")
def test_no_address_answers_a_stranger_or_a_user_with_no_role(office):
    link = by_link(app := create_app(office.store, from_session), "ann")
    stranger, unknown = TestClient(app, base_url=URL), Console(office, "eve@example.com").client
    routes = list(every_route(app))
    assert len(routes) > 40
    assert {stranger.request(*route).status_code for route in routes} == {401}
    assert {unknown.request(*route).status_code for route in routes} == {403}
    assert str(office.store) not in stranger.get("/").text + unknown.get("/").text + stranger.get("/nothing").text
    assert stranger.get("/sign-in?key=guess").status_code == 401
    home = stranger.get(link)
    assert "Signed in as <b>ann</b>" in home.text
    stranger.post("/sign-out", data={"seal": re.search(r'name="seal" value="([^"]+)', home.text)[1]})
    assert stranger.get("/").status_code == 401


def test_each_role_has_its_own_actions(office):
    actions = ("/", "/act/confirm", "/act/pay", "/act/approve", "/act/verify", "/portal?participant=L_OWNER")
    allowed = {
        user: [each for each in actions if Console(office, user).client.get(each, follow_redirects=False).is_success]
        for user in ("viewer@example.com", "Desk@Example.com", "cash@example.com", "g@example.org")
    }
    assert allowed == {
        "viewer@example.com": ["/", actions[-1]],
        "Desk@Example.com": ["/", "/act/confirm", actions[-1]],
        "cash@example.com": ["/", "/act/pay", actions[-1]],
        "g@example.org": [],
    }
    assert "/act/" not in Console(office, "viewer@example.com").client.get("/").text


def test_it_listens_beyond_this_machine_only_with_a_provider(office):
    assert "OpenID Connect" in office("serve", "--host", "127.0.0.2", status=2).err


@contextmanager
def provider():
    server = make_server("127.0.0.1", 0, oidc_provider_mock.app(), threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.02]).start()
    try:
        yield f"{URL}:{server.server_port}"
    finally:
        server.shutdown()


def test_a_provider_signs_in_a_user_whose_address_it_has_verified(office, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_OIDC_SECRET", "secret")
    monkeypatch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    # The mock's last release for Python 3.11 still reads these from where Authlib once had them.
    for name in ("redirect_uri", "data"):
        monkeypatch.setattr(OAuth2Request, name, property(attrgetter(f"payload.{name}")), raising=False)
    with provider() as issuer:
        office.configure(f'[console]\nissuer = "{issuer}"\nclient_id = "settlement"\nurl = "{URL}"\n')
        by_provider(app := create_app(office.store, from_session), Store.open(office.store).settings.console)

        def sign_in(email, is_verified=True, returning=None):
            browser = TestClient(app, base_url=URL)
            httpx2.put(f"{issuer}/users/1", json={"email": email, "email_verified": is_verified})
            asked = browser.get("/sign-in", follow_redirects=False).headers["location"]
            answer = httpx2.post(asked, data={"sub": "1"})
            assert answer.is_redirect, answer.text[:200]
            return (returning or browser).get(answer.headers["location"])

        assert "Open items" in sign_in("desk@example.com").text
        assert sign_in("g@example.org").url.path == "/portal"
        assert sign_in("eve@example.com").status_code == 403
        assert sign_in("desk@example.com", is_verified=False).status_code == 401
        assert sign_in("desk@example.com", returning=TestClient(app, base_url=URL)).status_code == 401
