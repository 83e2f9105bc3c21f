"""`make airflow`: a local Airflow on SQLite, with the demo's files in its inbox."""

import os
import signal
import socket
import sys
import time
from pathlib import Path

from deploy.components import Airflow
from settlement.spp.demo import demo_inbox


def main() -> None:
    port = int(os.environ.get("PORT") or 8080)
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        sys.exit(f"Port {port} cannot be used ({error.strerror}). Choose another: make airflow PORT=8081")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Airflow(Path("airflow-home").resolve(), port) as airflow:
        is_new = not airflow.store.exists()
        if is_new:
            demo_inbox(airflow.inbox, airflow.store)
        print("Starting Airflow, which takes about half a minute.", flush=True)
        airflow.start_core()
        for name in ("settlement_rerun", "settlement_study"):
            airflow.call("PATCH", f"/api/v2/dags/{name}", {"is_paused": False})
        if is_new:
            airflow.trigger("settlement_nightly")
            print("settlement_nightly is settling the demo's days.")
        print(f"Open {airflow.url} and sign in as admin, with the password {airflow.password}")
        print(f"Inbox: {airflow.inbox}\nStore: {airflow.store}\nCtrl-C stops it.", flush=True)
        while True:
            airflow.require_running()
            time.sleep(1)


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        print("Stopped.")
    except RuntimeError as error:
        sys.exit(str(error))
