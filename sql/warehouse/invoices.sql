-- One row per invoice.
select * from stored.invoices()
