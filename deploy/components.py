"""Starts Airflow's components one by one, on loopback only. `airflow standalone` would listen on every interface."""

import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from settlement.common.database import usable_cores
from settlement.common.resources import DAGS

Found = TypeVar("Found")

_BIN = Path(sys.executable).parent


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


class Airflow:
    """Its database, logs, store and inbox are all under `home`. Leaving the `with` block stops it."""

    def __init__(self, home: Path, port: int, settings: Mapping[str, str] | None = None) -> None:
        self.home, self.store, self.inbox = home, home / "store", home / "inbox"
        self.url = f"http://127.0.0.1:{port}"
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        exempt = (os.environ.get("NO_PROXY"), os.environ.get("no_proxy"))
        self.environment = {
            **os.environ,
            "PATH": f"{_BIN}{os.pathsep}{os.environ['PATH']}",
            # The components call each other on loopback, which a proxy cannot reach.
            **dict.fromkeys(("NO_PROXY", "no_proxy"), ",".join(filter(None, (*exempt, "127.0.0.1", "localhost")))),
            "SETTLEMENT_STORE": str(self.store),
            "SETTLEMENT_INBOX": str(self.inbox),
            "AIRFLOW_HOME": str(home),
            "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS),
            "AIRFLOW__CORE__LOAD_EXAMPLES": "false",
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "true",
            "AIRFLOW__CORE__EXECUTION_API_SERVER_URL": f"{self.url}/execution/",
            "AIRFLOW__CORE__PARALLELISM": str(min(usable_cores(), 4)),
            "AIRFLOW__API__HOST": "127.0.0.1",
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(64),
            **(settings or {}),
        }
        self._token = ""

    def __enter__(self) -> Self:
        self.inbox.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        for name in reversed(list(self.processes)):
            self.stop(name)

    @property
    def password(self) -> str:
        """Of the user `admin`. Airflow makes it up on the first start."""
        return str(json.loads((self.home / "simple_auth_manager_passwords.json.generated").read_text())["admin"])

    def start(self, name: str, *command: str | Path, **options: Any) -> None:
        with (self.home / f"{name}.log").open("ab") as log:
            options.setdefault("env", self.environment)
            self.processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True, **options
            )

    def stop(self, name: str, how: signal.Signals = signal.SIGTERM) -> None:
        process = self.processes.pop(name)
        with suppress(ProcessLookupError, subprocess.TimeoutExpired):
            os.killpg(process.pid, how)
            process.wait(15)
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def start_core(self) -> None:
        self.start("migrate", "airflow", "db", "migrate")
        if self.processes.pop("migrate").wait():
            raise RuntimeError(f"Airflow's database could not be set up. See {self.home / 'migrate.log'}")
        self.start("api-server", "airflow", "api-server")
        self.start("dag-processor", "airflow", "dag-processor")
        self.start("scheduler", "airflow", "scheduler", "--skip-serve-logs")
        self.wait_for("the API", lambda: self.call("GET", "/api/v2/monitor/health"))
        self._token = self.call("POST", "/auth/token", {"username": "admin", "password": self.password})["access_token"]
        count = len(list(DAGS.glob("*.py")))
        self.wait_for("the DAGs", lambda: self.call("GET", "/api/v2/dags?tags=settlement")["total_entries"] == count)

    def call(self, method: str, path: str, body: object = None) -> Any:
        headers = {"Content-Type": "application/json"} | (
            {"Authorization": f"Bearer {self._token}"} if self._token else {}
        )
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            return json.load(response)

    def trigger(self, dag_id: str, **conf: object) -> str:
        """Returns the API's path of the new run."""
        self.call("PATCH", f"/api/v2/dags/{dag_id}", {"is_paused": False})
        body = {"logical_date": None, "conf": conf, "dag_run_id": f"manual_{secrets.token_hex(4)}"}
        runs = f"/api/v2/dags/{dag_id}/dagRuns"
        return f"{runs}/{self.call('POST', runs, body)['dag_run_id']}"

    def require_running(self) -> None:
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise RuntimeError(f"The {name} has stopped. See {self.home / name}.log")

    def wait_for(self, what: str, probe: Callable[[], Found | None], seconds: float = 180) -> Found:
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.require_running()
            with suppress(urllib.error.URLError, ConnectionError):
                if found := probe():
                    return found
            time.sleep(0.5)
        raise RuntimeError(f"Gave up waiting for {what}. The logs are in {self.home}")
