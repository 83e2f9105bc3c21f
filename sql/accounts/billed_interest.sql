-- One row per late invoice and batch that billed interest on it.
select
    cites_invoice as invoice_number,
    invoice_date as billed_on,
    amount
from billed_other_lines
where charge_type = 'late_interest'
