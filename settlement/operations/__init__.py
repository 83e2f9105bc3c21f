"""Runs sql/operations/, which works out operator decisions, and writes what they give as files to ingest."""
