"""Testing a store's rules."""

from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from settlement.common.errors import UsageError
from settlement.oversight.scenarios import ScenarioResult, run_file
from settlement.rules.files import RuleFile
from settlement.store.arguments import FilePath
from settlement.store.settings import StorePath
from settlement.store.store import Store


def run_scenarios(files: Iterable[FilePath] = (), *, store: StorePath = None) -> list[ScenarioResult]:
    """Runs the scenarios in these files, or else in the store's rules/scenarios/, by the store's rules."""
    opened = Store.open(store, or_new=True)
    given = [RuleFile(PurePosixPath(path), Path(path).read_text(encoding="utf-8-sig"), str(path)) for path in files]
    own = [file for file in opened.rules.own if file.path.parts[0] == "scenarios"]
    if not (results := [result for file in given or own for result in run_file(opened, file)]):
        raise UsageError(f"There is no scenario to run. They go in {opened.root / 'rules/scenarios'}.")
    return results
