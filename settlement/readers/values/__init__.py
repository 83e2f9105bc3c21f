"""Parses cells: numbers, times and names."""
