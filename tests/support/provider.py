"""A mock OpenID Connect provider on 127.0.0.1, which signs in whoever its `claims` describe."""

import base64
import hashlib
import json
import secrets
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode, urlsplit

from joserfc import jwt
from joserfc.jwk import ECKey


class Provider(ThreadingHTTPServer):
    def __init__(self, client_id, secret):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.issuer, self.client_id = f"http://127.0.0.1:{self.server_port}", client_id
        self.credentials = "Basic " + base64.b64encode(f"{client_id}:{secret}".encode()).decode()
        self.published_key = self.signing_key = new_key()
        self.claims, self.requests = {}, {}


def new_key():
    return ECKey.generate_key("P-256", {"kid": "1"})


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url, issuer = urlsplit(self.path), self.server.issuer
        if url.path == "/authorize":
            asked = self.server.requests[code := secrets.token_hex()] = dict(parse_qsl(url.query))
            return self.answer({}, 303, f"{asked['redirect_uri']}?{urlencode({'code': code, 'state': asked['state']})}")
        if url.path == "/keys":
            return self.answer({"keys": [self.server.published_key.as_dict(private=False)]})
        paths = {"issuer": "", "authorization_endpoint": "/authorize", "token_endpoint": "/token", "jwks_uri": "/keys"}
        algorithms = {"id_token_signing_alg_values_supported": ["ES256"]}
        return self.answer({name: issuer + path for name, path in paths.items()} | algorithms)

    def do_POST(self):
        given, server = dict(parse_qsl(self.rfile.read(int(self.headers["content-length"])).decode())), self.server
        asked = server.requests.pop(given["code"])
        challenge = base64.urlsafe_b64encode(hashlib.sha256(given["code_verifier"].encode()).digest()).rstrip(b"=")
        if self.headers["authorization"] != server.credentials or challenge.decode() != asked["code_challenge"]:
            return self.answer({"error": "invalid_grant"}, 400)
        now = int(time.time())
        claims = {"iss": server.issuer, "sub": "1", "aud": server.client_id, "iat": now, "exp": now + 60}
        claims |= {"nonce": asked["nonce"]} | server.claims
        id_token = jwt.encode({"alg": "ES256", "kid": "1"}, claims, server.signing_key)
        return self.answer({"access_token": "unused", "token_type": "Bearer", "id_token": id_token})

    def answer(self, body, status=200, location=""):
        self.send_response(status)
        self.send_header("content-type", "application/json")
        self.send_header("location", location)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())


@contextmanager
def mock_provider(client_id, secret):
    with Provider(client_id, secret) as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        try:
            yield server
        finally:
            server.shutdown()
