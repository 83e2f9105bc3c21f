"""Settlement of the Southwest Power Pool's wholesale markets: each `settle` command, as a typed function.

import settlement

settlement.ingest("inputs/", store="store")
settlement.run("2013-06-12", store="store")
settlement.sql("select * from statements", store="store").to_pandas()
"""

import lazy_loader

# Each name in __init__.pyi is loaded on first use, so that a command imports only what it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
