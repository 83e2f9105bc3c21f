"""Dated tariff parameters and the market calendar."""
