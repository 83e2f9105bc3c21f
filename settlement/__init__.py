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
    from settlement.pipeline.demo import demo
    from settlement.pipeline.ingest import ingest
    from settlement.pipeline.init import init
    from settlement.pipeline.query import sql
    from settlement.pipeline.run import run
    from settlement.pipeline.status import status

__all__ = [
    "DamagedStoreError",
    "RefusedInputError",
    "SettlementError",
    "UsageError",
    "__version__",
    "demo",
    "ingest",
    "init",
    "run",
    "sql",
    "status",
]

# Loaded on first use, so that a command imports only what it needs.
_MODULE_OF = {
    "demo": "demo",
    "ingest": "ingest",
    "init": "init",
    "run": "run",
    "sql": "query",
    "status": "status",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'settlement' has no attribute {name!r}")
        return getattr(import_module(f"settlement.pipeline.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
