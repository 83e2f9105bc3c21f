"""A participant's own pages. Each reads the store through the rule by which `export --participant` chooses rows."""
