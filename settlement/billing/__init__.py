"""Statements, and the documents that they are written as."""
