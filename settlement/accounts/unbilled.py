"""The lines of the versions that no batch has billed yet."""

from collections.abc import Sequence

from settlement.common.builder import Model
from settlement.common.database import select_nothing
from settlement.rules.fields import select_records, types_of
from settlement.rules.files import BUILT_IN
from settlement.store.events import Run
from settlement.store.history import History
from settlement.store.stored import select_kept

_UNBILLED_COLUMNS = "operating_day version stage run_id earlier_run_id"


def unbilled_tables(history: History, runs: Sequence[Run]) -> dict[str, Model]:
    """The model `version_lines` for these versions, and those that it reads."""
    pairs = [(run, history.version_before(run)) for run in runs]
    versions = {run.number: run for pair in pairs for run in pair if run}.values()
    unbilled = [vars(run) | {"earlier_run_id": earlier and earlier.run_id} for run, earlier in pairs]

    def accounts_of(run: Run) -> str:
        """A version may share an earlier one's file of locations, whose rows have that one's id."""
        registered = select_kept(history, "registered_locations", [run])
        return f"select {run.run_id} as run_id, location, operator_account from ({registered}) where operator_account"

    no_accounts = select_nothing(types_of("run_id", "location", "operator_account"))
    return {
        "unbilled_versions": lambda: select_records(_UNBILLED_COLUMNS, unbilled, earlier_run_id="BIGINT"),
        "version_charges": lambda: select_kept(history, "charges", versions),
        "operator_accounts": lambda: " union all ".join([no_accounts, *map(accounts_of, versions)]),
        "version_lines": BUILT_IN.models_in("billing")["version_lines"],
    }
