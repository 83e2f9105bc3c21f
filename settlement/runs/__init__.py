"""Settling a day, and finding which days need it."""
