"""Runs sql/ for one day in an in-memory DuckDB."""
