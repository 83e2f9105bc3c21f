"""Loads and checks a market's declarations: its terms, feeds, fields, tables and parameters, and its calendar."""
