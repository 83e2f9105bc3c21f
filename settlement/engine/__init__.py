"""A rulebook, and building it for one day in an in-memory DuckDB."""
