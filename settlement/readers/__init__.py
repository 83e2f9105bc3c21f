"""Files to typed rows: the format, then a description, then one strict read. It knows no feed by name."""
