"""Every feed. Parsing, checks, Parquet schemas, warehouse views and docs follow from their declarations."""

from settlement.errors import UsageError
from settlement.schema import both_markets, eis, marketplace, operations
from settlement.schema.declaration import Feed

FEEDS = {feed.name: feed for feed in (*both_markets.FEEDS, *eis.FEEDS, *marketplace.FEEDS)}
# The feeds, plus the tables that only `curtail` and `screen` read.
TABLES = FEEDS | {
    table.name: table for table in (operations.SHIFT_FACTORS, *operations.SCREENING, *operations.OFFER_CAP)
}


def feed_named(name: str) -> Feed:
    if name not in FEEDS:
        raise UsageError(f"There is no feed named {name!r}. The feeds are {', '.join(FEEDS)}.")
    return FEEDS[name]
