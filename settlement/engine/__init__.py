"""Assembles rulebooks, and runs one for a day in an in-memory DuckDB."""
