-- One row per invoice, day or month, version and charge type: what that version changed from the one before.
-- Interest and manual charges have neither. The lines of the operator's own account have no invoice_number.
select * exclude (run_id) replace (case when month is null then operating_day end as operating_day)
from stored.invoice_lines()
