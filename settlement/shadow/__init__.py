"""A participant's side: the operator's statements and invoices, held against our own amounts."""
