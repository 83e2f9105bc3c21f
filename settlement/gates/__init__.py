"""Runs the Great Expectations suites of expectations/ over the small tables that SQL checks make."""
