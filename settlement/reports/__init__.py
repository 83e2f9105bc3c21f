"""Answers about published results: what changed between versions, and why."""
