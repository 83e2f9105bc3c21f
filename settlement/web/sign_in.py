"""Finds out who is there: by the link that `settle serve` prints, by OpenID Connect, or by a script's token."""

import hashlib
import os
import secrets
from urllib.parse import urlsplit

from fastapi import FastAPI, HTTPException, Query, Request, Response
from fastapi.responses import RedirectResponse
from starlette.middleware.sessions import SessionMiddleware

from settlement.common.errors import UsageError
from settlement.store.events import Token
from settlement.store.history import History
from settlement.store.settings import Console
from settlement.web.access import Actor

TOKEN_PREFIX = "settle_"
_SESSION_SECONDS = 12 * 3600


def from_session(request: Request) -> Actor | None:
    found = request.session.get("actor")
    return Actor(*found) if found else None


def by_link(app: FastAPI, user: str) -> str:
    """Returns the path that signs `user` in, for as long as this server runs."""
    key = secrets.token_urlsafe(32)
    _keep_sessions(app, is_secure=False)

    @app.get("/sign-in")
    def sign_in(request: Request, key_given: str = Query("", alias="key")) -> Response:
        if not secrets.compare_digest(key_given.encode(), key.encode()):
            raise HTTPException(401, "To sign in, open the link that `settle serve` printed when it started.")
        request.session["actor"] = [user, True]
        return RedirectResponse("/", 303)

    return f"/sign-in?key={key}"


def by_provider(app: FastAPI, console: Console) -> None:
    from authlib.integrations.starlette_client import OAuth, OAuthError  # Only a shared server needs these.
    from joserfc.errors import JoseError

    if not (secret := os.environ.get("SETTLEMENT_OIDC_SECRET")):
        raise UsageError("Set SETTLEMENT_OIDC_SECRET to the client secret that the OpenID provider gave you.")
    url = str(console.url).rstrip("/")
    _keep_sessions(app, is_secure=urlsplit(url).scheme == "https")
    provider = OAuth().register(
        "provider",
        client_id=console.client_id,
        client_secret=secret,
        server_metadata_url=f"{str(console.issuer).rstrip('/')}/.well-known/openid-configuration",
        client_kwargs={"scope": "openid email profile", "code_challenge_method": "S256"},
    )

    @app.get("/sign-in")
    async def sign_in(request: Request) -> Response:
        try:
            onward: Response = await provider.authorize_redirect(request, f"{url}/signed-in")
        except Exception as error:  # Its HTTP library's errors have no common kind.
            raise HTTPException(502, "The sign-in provider cannot be reached. Try again shortly.") from error
        return onward

    @app.get("/signed-in")
    async def signed_in(request: Request) -> Response:
        try:
            claims = (await provider.authorize_access_token(request))["userinfo"]
        except (OAuthError, JoseError, KeyError):
            raise HTTPException(401, "The provider did not sign you in.") from None
        # Many providers let a user type in any address.
        is_proven = console.user_claim != "email" or claims.get("email_verified") is True
        if not is_proven or not isinstance(name := claims.get(console.user_claim), str):
            raise HTTPException(401, f"The provider gave no verified {console.user_claim} for you.")
        request.session.clear()
        request.session["actor"] = [name, False]
        return RedirectResponse("/", 303)


def _keep_sessions(app: FastAPI, *, is_secure: bool) -> None:
    """They end when the server stops. A browser shares cookies between ports, so each server names its own."""
    cookie, key = f"settlement_{secrets.token_hex(4)}", secrets.token_urlsafe(32)
    app.add_middleware(SessionMiddleware, key, cookie, _SESSION_SECONDS, https_only=is_secure)
    app.state.site.has_sessions = True


def new_token() -> tuple[str, str]:
    """A token, and the hash that the log keeps of it."""
    token = TOKEN_PREFIX + secrets.token_urlsafe(32)
    return token, _sha256(token)


def tokens_in_force(history: History) -> list[Token]:
    revoked = {each.revokes for each in history.of_kind(Token)}
    return [each for each in history.of_kind(Token) if each.token_sha256 and each.number not in revoked]


def token_in(request: Request) -> str | None:
    given = request.headers.get("authorization", "").removeprefix("Bearer ")
    return given if given.startswith(TOKEN_PREFIX) else None


def by_token(history: History, token: str) -> Actor | None:
    """It acts in the name of the person who made it, and so ends with their role."""
    found = (each for each in tokens_in_force(history) if each.token_sha256 == _sha256(token))
    return next((Actor(each.recorded_by, only_for=each.participant) for each in found), None)


def _sha256(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
