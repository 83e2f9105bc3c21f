"""Putting the DAGs into an existing Airflow."""

from pathlib import Path

from settlement.api.arguments import FilePath
from settlement.errors import UsageError
from settlement.log import disk
from settlement.resources import DAGS


def write_dags(out: FilePath) -> list[Path]:
    """Writes this release's DAG files into a folder. A file there that differs is first kept as `<name>.bak`."""
    folder = Path(out).expanduser()
    if folder.is_file():
        raise UsageError(f"{folder} is a file. Name Airflow's folder of DAGs, such as $AIRFLOW_HOME/dags.")
    written = []
    for source in sorted(DAGS.glob("*.py")):
        target, content = folder / source.name, source.read_bytes()
        if target.is_file() and (earlier := target.read_bytes()) != content:
            written.append(disk.replace_file(target.with_suffix(".py.bak"), earlier))
        written.append(disk.replace_file(target, content))
    return written
