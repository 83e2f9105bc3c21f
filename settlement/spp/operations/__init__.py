"""Computes operator decisions with the SQL in sql/operations/, and writes them as files to ingest."""
