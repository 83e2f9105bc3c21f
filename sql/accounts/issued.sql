-- One row per invoice or credit note in the log, whatever its date, with the credit note that cancels it.
with dated as (
    select
        recorded_invoices.*,
        invoice_date
    from recorded_invoices
    inner join batches using (batch)
)

select
    dated.*,
    notes.invoice_number as cancelled_by,
    notes.invoice_date as cancelled_on
from dated
left join dated as notes on dated.invoice_number = notes.cancels
