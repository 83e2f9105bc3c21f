"""Getting input files into the log."""
