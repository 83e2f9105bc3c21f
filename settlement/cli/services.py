"""The commands that start the console, and that put the DAGs into an Airflow."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import settlement
from settlement.cli.messages import near, say, tell
from settlement.cli.options import StoreOption


def serve(
    port: Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")] = 8700,
    store: StoreOption = None,
) -> None:
    """Browse the store in a read-only web console, on this machine only.

    Example: `settle serve --store demo`
    """
    from settlement.web.server import serve as run_server

    run_server(store, port, lambda address: print(f"The console is at {address} (Ctrl-C stops it).", flush=True))


def dags(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Airflow's folder of DAGs, or a folder within it.")],
    store: StoreOption = None,
) -> None:
    """Put the three DAGs into an existing Airflow, and print their paths.

    Example: `settle dags --out ~/airflow/dags`
    """
    from settlement.store.settings import locate_store

    for path in settlement.write_dags(out):
        tell(str(near(path)))
    say(
        f"Every Airflow machine needs this package, SETTLEMENT_STORE={shlex.quote(str(locate_store(store)))}, "
        "and SETTLEMENT_INBOX set to the folder where input files arrive."
    )
