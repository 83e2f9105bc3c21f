-- One row per line, billed or not. Together a day's lines are its latest version. An unbilled one has no invoice_date.
-- Interest and manual charges count on the date of their invoice.
select
    participant,
    invoice_number is null as operator_account,
    charge_type,
    operating_day,
    coalesce(operating_day, invoice_date) as counts_on,
    invoice_date,
    amount
from billed_lines
inner join batches using (run_id)
union all by name
select
    participant,
    operator_account,
    charge_type,
    operating_day,
    operating_day as counts_on,
    amount
from version_lines
