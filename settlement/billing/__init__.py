"""Statements, disputes and invoices."""
