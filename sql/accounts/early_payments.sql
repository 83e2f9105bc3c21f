-- One row per payment that names an invoice of a later date: the part that is kept for it. Accounts 1.
with running as (
    select
        transfer,
        invoice_number,
        invoice_date,
        amount,
        total,
        sum(abs(amount)) over (partition by invoice_number order by transfer) as so_far
    from transfers
    inner join invoices_left on invoice = invoice_number
    where paid_on < invoice_date
)

select
    transfer,
    invoice_number,
    invoice_date,
    (least(so_far, abs(total)) - least(so_far - abs(amount), abs(total)))::decimal(18, 2) as kept
from running
