-- One row per invoice, day, version and charge type: what that version changed from the one before.
-- Interest and manual charges have no day. The lines of the operator's own account have no invoice_number.
select * exclude (run_id) from stored.invoice_lines()
