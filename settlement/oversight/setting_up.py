"""Setting up: a store, and the DAGs in an existing Airflow."""

import shlex
import shutil
from pathlib import Path

from settlement.common import disk
from settlement.common.commands import Asked, Messages, command, shows
from settlement.common.errors import UsageError
from settlement.common.resources import DAGS
from settlement.common.words import near
from settlement.rules.files import RuleFiles
from settlement.store.arguments import FilePath
from settlement.store.bucket_log import open_log
from settlement.store.settings import SETTINGS_FILE, StorePath, checked_settings, locate_store
from settlement.store.storage.local_copy import bucket_of
from settlement.store.store import Store, current_root, share_settings
from settlement.warehouse.derived import refresh


@command(
    "init",
    "--timezone America/Chicago",
    timezone=("--timezone ZONE", "The market's zone. Default: its own, for SPP America/Chicago."),
    scope=("--scope SCOPE", "market (the default), or participant to settle only your own."),
    rules=("--rules DIR", "A market's rules, to copy in. Default: SPP's."),
)
def init(
    store: StorePath = None, *, timezone: str | None = None, scope: str | None = None, rules: FilePath | None = None
) -> Path:
    """Creates a store. One that exists is left as it is.

    Returns its folder, or a bucket's cache.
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
    first = open_log(root).read().first_ingest
    given = {"timezone": first.timezone, "scope": first.scope} if first else asked
    opened = Store(root, checked_settings(given, "The new store", root))
    opened.create()
    if timezone not in (None, opened.settings.timezone):
        raise UsageError(f"{root} is already a store, in the time zone {opened.settings.timezone}.")
    if scope not in (None, opened.settings.scope):
        raise UsageError(f"{root} is already a store, with the scope {opened.settings.scope}.")
    refresh(opened)
    return root


@shows(init)
def _show_store(root: Path, _: Asked) -> Messages:
    yield f"The store at {near(root)} is ready. Its settings are in {near(root) / SETTINGS_FILE}."


@command("dags", "--out ~/airflow/dags", out=("--out DIR", "Airflow's folder of DAGs, or a folder within it."))
def write_dags(out: FilePath) -> list[Path]:
    """Puts the DAGs into an existing Airflow. A file there that differs is first kept as NAME.bak."""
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


@shows(write_dags)
def _show_dags(paths: list[Path], asked: Asked) -> Messages:
    yield from paths
    yield (
        f"Every Airflow machine needs this package, SETTLEMENT_STORE={shlex.quote(str(locate_store(asked.store)))}, "
        "and SETTLEMENT_INBOX set to the folder where input files arrive."
    )
