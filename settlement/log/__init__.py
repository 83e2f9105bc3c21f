"""The append-only log: its events, the atomic append, and reading as of an event."""
