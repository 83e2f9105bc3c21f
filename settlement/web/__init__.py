"""The read-only console. It parses addresses and renders pages; it holds no rules, and writes nothing to a store."""
