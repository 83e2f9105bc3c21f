"""Works out a table's description from what the settings give and what the table shows."""
