-- One row per invoice or credit note.
select * from stored.invoices()
