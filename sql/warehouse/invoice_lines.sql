-- One row per invoice, day, version and charge type: what that version changed from the one before.
select * exclude (run_id) from stored.invoice_lines()
