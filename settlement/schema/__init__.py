"""Fields, feeds and result tables, each declared once."""
