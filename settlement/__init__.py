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
    from settlement.api.dags import write_dags
    from settlement.api.demo import demo
    from settlement.api.diff import diff
    from settlement.api.disputes import (
        deny_dispute,
        dispute_letter,
        grant_dispute,
        list_disputes,
        open_dispute,
        reverse_dispute,
        show_dispute,
        withdraw_dispute,
    )
    from settlement.api.explain import explain
    from settlement.api.exports import journal, statements, write_files
    from settlement.api.feeds import list_feeds, write_template
    from settlement.api.ingest import dry_ingest, ingest
    from settlement.api.init import init
    from settlement.api.invoice import dry_invoice, invoice
    from settlement.api.operations import curtail, screen
    from settlement.api.query import export, sql
    from settlement.api.reconcile import reconcile
    from settlement.api.recovery import backup, declare_loss, restore
    from settlement.api.refusals import dismiss, list_refusals
    from settlement.api.report import data_docs, report
    from settlement.api.retract import retract
    from settlement.api.run import dry_run, run
    from settlement.api.status import status
    from settlement.api.verify import rebuild, verify

__all__ = [
    "DamagedStoreError",
    "RefusedInputError",
    "SettlementError",
    "UsageError",
    "__version__",
    "backup",
    "curtail",
    "data_docs",
    "declare_loss",
    "demo",
    "deny_dispute",
    "diff",
    "dismiss",
    "dispute_letter",
    "dry_ingest",
    "dry_invoice",
    "dry_run",
    "explain",
    "export",
    "grant_dispute",
    "ingest",
    "init",
    "invoice",
    "journal",
    "list_disputes",
    "list_feeds",
    "list_refusals",
    "open_dispute",
    "rebuild",
    "reconcile",
    "report",
    "restore",
    "retract",
    "reverse_dispute",
    "run",
    "screen",
    "show_dispute",
    "sql",
    "statements",
    "status",
    "verify",
    "withdraw_dispute",
    "write_dags",
    "write_files",
    "write_template",
]

# Loaded on first use, so that a command imports only what it needs. The others are in a module of their own name.
_MODULE_OF = {"rebuild": "verify", "sql": "query", "list_feeds": "feeds", "write_template": "feeds"}
_MODULE_OF |= {"journal": "exports", "statements": "exports", "data_docs": "report", "dry_run": "run"}
_MODULE_OF |= {"dry_invoice": "invoice", "dismiss": "refusals", "list_refusals": "refusals"}
_MODULE_OF |= {"curtail": "operations", "screen": "operations", "dry_ingest": "ingest"}
_MODULE_OF |= {"export": "query", "write_dags": "dags", "write_files": "exports"}
_MODULE_OF |= dict.fromkeys(("backup", "restore", "declare_loss"), "recovery")
_MODULE_OF |= {name: "disputes" for name in __all__ if "dispute" in name}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module 'settlement' has no attribute {name!r}")
        return getattr(import_module(f"settlement.api.{_MODULE_OF.get(name, name)}"), name)

    def __dir__() -> list[str]:
        return __all__
