"""Settlement of the Southwest Power Pool's wholesale markets: each `settle` command, as a typed function.

import settlement

settlement.ingest("inputs/", store="store")
settlement.run("2013-06-12", store="store")
settlement.sql("select * from statements", store="store").to_pandas()
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from settlement.errors import DamagedStoreError, RefusedInputError, SettlementError, UsageError
from settlement.resources import VERSION as __version__  # noqa: N811

if TYPE_CHECKING:
    from settlement.pipeline.curtail import curtail
    from settlement.pipeline.demo import demo
    from settlement.pipeline.derived import rebuild
    from settlement.pipeline.diff import diff
    from settlement.pipeline.disputes import deny_dispute, grant_dispute, list_disputes, open_dispute, show_dispute
    from settlement.pipeline.dry_ingest import dry_ingest
    from settlement.pipeline.dry_run import dry_run
    from settlement.pipeline.explain import explain
    from settlement.pipeline.exports import journal, statements
    from settlement.pipeline.feeds import list_feeds, write_template
    from settlement.pipeline.ingest import ingest
    from settlement.pipeline.init import init
    from settlement.pipeline.invoice import invoice
    from settlement.pipeline.query import sql
    from settlement.pipeline.reconcile import reconcile
    from settlement.pipeline.report import data_docs, report
    from settlement.pipeline.retract import retract
    from settlement.pipeline.run import run
    from settlement.pipeline.screen import screen
    from settlement.pipeline.status import status
    from settlement.pipeline.verify import verify

__all__ = [
    "DamagedStoreError",
    "RefusedInputError",
    "SettlementError",
    "UsageError",
    "__version__",
    "curtail",
    "data_docs",
    "demo",
    "deny_dispute",
    "diff",
    "dry_ingest",
    "dry_run",
    "explain",
    "grant_dispute",
    "ingest",
    "init",
    "invoice",
    "journal",
    "list_disputes",
    "list_feeds",
    "open_dispute",
    "rebuild",
    "reconcile",
    "report",
    "retract",
    "run",
    "screen",
    "show_dispute",
    "sql",
    "statements",
    "status",
    "verify",
    "write_template",
]

# Loaded on first use, so that a command imports only what it needs. The others are in a module of their own name.
_MODULE_OF = {"rebuild": "derived", "sql": "query", "list_feeds": "feeds", "write_template": "feeds"}
_MODULE_OF |= {"journal": "exports", "statements": "exports", "data_docs": "report"}
_MODULE_OF |= {name: "disputes" for name in __all__ if "dispute" in name}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'settlement' has no attribute {name!r}")
        return getattr(import_module(f"settlement.pipeline.{_MODULE_OF.get(name, name)}"), name)

    def __dir__() -> list[str]:
        return __all__
