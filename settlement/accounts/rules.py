"""The rules of the accounts, which the log keeps as it keeps rulebooks."""

import hashlib
import zipfile
from functools import cache, cached_property
from pathlib import Path

from settlement.rules.files import BUILT_IN
from settlement.rules.terms import Declared
from settlement.store.events import ByAccountRules, KeptFile
from settlement.store.history import History
from settlement.store.pending import PendingFiles, path_by_hash

# Never regenerate this archive. It has the rules of store format 3, which the log did not keep.
_FORMAT_3_RULES = Path(__file__).parents[1] / "store/format_3_accounts.zip"


class AccountRules(Declared):
    """A stored format. The tables that a Ledger gives to these models must keep their columns and meanings."""

    macros: str
    models: dict[str, str]

    @cached_property
    def content(self) -> bytes:
        return self.model_dump_json(indent=1).encode()

    def keep(self, history: History, pending: PendingFiles) -> KeptFile:
        """It is named by its hash, so the log has it once."""
        sha256 = hashlib.sha256(self.content).hexdigest()
        kept = KeptFile(path=path_by_hash("rules", sha256, ".json"), sha256=sha256)
        return pending.keep_as_is("rules", self.content, ".json") if history.fault_in(kept) else kept


@cache
def todays_rules() -> AccountRules:
    macros = [BUILT_IN.macros, *(f"{each};" for each in BUILT_IN.models_in("accounts/macros").values())]
    models = BUILT_IN.models_in("accounts") | {"version_lines": BUILT_IN.models_in("billing")["version_lines"]}
    return AccountRules(macros="\n".join(macros), models=models)


def rules_of(history: History, event: object) -> AccountRules:
    """Those that gave an event's amounts."""
    if isinstance(event, ByAccountRules) and event.account_rules:
        return AccountRules.model_validate_json(history.content_of(event.account_rules))
    with zipfile.ZipFile(_FORMAT_3_RULES) as archive:
        return AccountRules.model_validate_json(archive.read("accounts.json"))
