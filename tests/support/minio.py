"""MinIO on 127.0.0.1, and a proxy in front of it that can misbehave."""

import http.client
import os
import secrets
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import boto3

from deploy.components import free_port

SECRET = "made-up-secret-key"


@contextmanager
def minio(folder):
    """Gives the variables that lead boto3 to the server, and nowhere else."""
    program = shutil.which("minio") or shutil.which(Path(__file__).parents[2] / ".minio/bin/minio")
    assert program, "MinIO is not installed. Run: micromamba create -y -p .minio -c conda-forge minio-server"
    port = free_port()
    own = {"MINIO_ROOT_USER": "tester", "MINIO_ROOT_PASSWORD": SECRET, "MINIO_UPDATE": "off", "MINIO_BROWSER": "off"}
    command = [program, "server", folder / "data", "--address", f"127.0.0.1:{port}", "--certs-dir", folder / "certs"]
    with (
        (folder / "minio.log").open("wb") as log,
        subprocess.Popen(command, env=os.environ | own, stdout=log, stderr=log) as server,
    ):
        try:
            _wait_for(port, server)
            yield {
                "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
                "AWS_ACCESS_KEY_ID": "tester",
                "AWS_SECRET_ACCESS_KEY": SECRET,
                "AWS_DEFAULT_REGION": "us-east-1",
                "AWS_EC2_METADATA_DISABLED": "true",
                **dict.fromkeys(("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"), os.devnull),
                **dict.fromkeys(("NO_PROXY", "no_proxy"), "127.0.0.1,localhost"),
            }
        finally:
            server.kill()


def _wait_for(port, server):
    for _ in range(600):
        assert server.poll() is None, "MinIO has stopped"
        with suppress(OSError):
            connection = http.client.HTTPConnection("127.0.0.1", port)
            connection.request("GET", "/minio/health/cluster")
            if connection.getresponse().status == 200:
                return
        time.sleep(0.1)
    raise TimeoutError


def new_bucket(*, is_locked=False):
    client, name = boto3.Session().client("s3"), f"test-{secrets.token_hex(4)}"
    client.create_bucket(Bucket=name, ObjectLockEnabledForBucket=is_locked)
    if is_locked:
        rule = {"DefaultRetention": {"Mode": "COMPLIANCE", "Days": 1}}
        client.put_object_lock_configuration(
            Bucket=name, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled", "Rule": rule}
        )
    return client, name


@contextmanager
def proxy(endpoint, fault):
    """`fault(method, path)` may return a status, or `lost`, `cut`, `stalled`, `slow` or `unconditional`."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def handle_request(self):
            body, how = self.rfile.read(int(self.headers["Content-Length"] or 0)), fault(self.command, self.path)
            if isinstance(how, int):
                code = {409: "ConditionalRequestConflict", 403: "AccessDenied"}.get(how, "InternalError")
                self.answer(how, [], f"<Error><Code>{code}</Code></Error>".encode())
                return
            upstream = http.client.HTTPConnection(endpoint.removeprefix("http://"))
            upstream.request(self.command, self.path, body, dict(self.headers))
            found = upstream.getresponse()
            content = found.read()
            if how == "unconditional" and found.status == 412:
                self.answer(200, [], b"")
                return
            time.sleep(1.5 * (how == "slow"))
            self.close_connection = how in ("lost", "slow", "cut", "stalled")
            if how not in ("lost", "slow"):
                self.answer(found.status, found.getheaders(), content, is_cut=how in ("cut", "stalled"))
            time.sleep(1.5 * (how == "stalled"))

        do_GET = do_PUT = do_DELETE = handle_request  # noqa: N815

        def answer(self, status, headers, content, is_cut=False):
            self.send_response_only(status)
            for name, value in headers:
                if name.lower() not in ("content-length", "transfer-encoding", "connection"):
                    self.send_header(name, value)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[: len(content) // 2] if is_cut else content)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
