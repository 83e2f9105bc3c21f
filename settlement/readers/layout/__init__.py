"""Works out which rows of a table are data, and what each column means."""
