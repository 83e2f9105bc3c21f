"""A market's declarations, and the rulebook that is put together from them. Nothing here reads a store."""
