"""Setting up: a store, and the DAGs in an existing Airflow."""

import shutil
from pathlib import Path

from settlement.common import disk
from settlement.common.errors import UsageError
from settlement.common.resources import DAGS
from settlement.rules.files import RuleFiles
from settlement.store.arguments import FilePath
from settlement.store.bucket_log import open_log
from settlement.store.events import Ingest
from settlement.store.settings import StorePath, checked_settings
from settlement.store.storage.local_copy import bucket_of
from settlement.store.store import Store, current_root, share_settings
from settlement.warehouse.derived import refresh


def init(
    store: StorePath = None, *, timezone: str | None = None, scope: str | None = None, rules: FilePath | None = None
) -> Path:
    """Creates a store and returns its folder, or a bucket's cache. One that exists is left as it is.

    `rules` is copied in as its own.
    """
    root = current_root(store)
    bucket = bucket_of(root)
    if root.is_file():
        raise UsageError(f"{root} is a file, so it cannot hold a store.")
    asked = {name: value for name, value in (("timezone", timezone), ("scope", scope)) if value}
    if rules:
        if not Path(rules, "sql").is_dir() or (bucket.files_in("", most=1) if bucket else disk.names_in(root)):
            raise UsageError(
                f"Rules are copied only into a new store, from a folder that has sql/. Check {rules} and {root}."
            )
        RuleFiles.of_folder(Path(rules)).feeds  # noqa: B018  A fault is found before anything is written.
        if bucket:
            bucket.require_conditional_puts()
        checked_settings(asked, "The new store")
        shutil.copytree(rules, root / "rules", dirs_exist_ok=True)
        share_settings(root)
    # A log that has lost its settings file still knows its zone and scope.
    first = next(iter(open_log(root).read().of_kind(Ingest)), None)
    given = {"timezone": first.timezone, "scope": first.scope} if first else asked
    opened = Store(root, checked_settings(given, "The new store", root))
    opened.create()
    if timezone not in (None, opened.settings.timezone):
        raise UsageError(f"{root} is already a store, in the time zone {opened.settings.timezone}.")
    if scope not in (None, opened.settings.scope):
        raise UsageError(f"{root} is already a store, with the scope {opened.settings.scope}.")
    refresh(opened)
    return root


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
