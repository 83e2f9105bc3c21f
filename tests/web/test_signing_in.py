"""Who gets in, and what each role may do."""

import re

import httpx2
import pytest
from fastapi.testclient import TestClient

from settlement.store.store import Store
from settlement.web.app import create_app
from settlement.web.sign_in import by_link, by_provider, from_session
from tests.support.console import Console
from tests.support.provider import mock_provider, new_key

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


def test_a_provider_signs_in_a_user_whose_address_it_has_verified(office, monkeypatch):
    monkeypatch.setenv("SETTLEMENT_OIDC_SECRET", "secret")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with mock_provider("settlement", "secret") as provider:
        office.configure(f'[console]\nissuer = "{provider.issuer}"\nclient_id = "settlement"\nurl = "{URL}"\n')
        by_provider(app := create_app(office.store, from_session), Store.open(office.store).settings.console)

        def sign_in(email="desk@example.com", returning=None, **claims):
            browser, provider.claims = TestClient(app, base_url=URL), {"email": email, "email_verified": True} | claims
            asked = browser.get("/sign-in", follow_redirects=False).headers["location"]
            return (returning or browser).get(httpx2.get(asked).headers["location"])

        assert "Open items" in sign_in().text
        assert sign_in("g@example.org").url.path == "/portal"
        assert sign_in("eve@example.com").status_code == 403
        for wrong in ({"email_verified": False}, {"aud": "another"}, {"iss": URL}, {"nonce": "old"}, {"exp": 1}):
            assert sign_in(**wrong).status_code == 401, wrong
        assert sign_in(returning=TestClient(app, base_url=URL)).status_code == 401
        provider.signing_key = new_key()
        assert sign_in().status_code == 401
