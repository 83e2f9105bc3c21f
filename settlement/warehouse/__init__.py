"""Builds the analysts' database, and queries it."""
