-- One row per open credit invoice: its share of what its batch has in hand. Accounts 2.
with shares as (
    select
        batch as pool,
        -in_hand as pool_amount,
        invoice_number as location,
        null as hour_end,
        -open as weight
    from invoice_balances
    inner join batch_cash using (batch)
    where open < 0
)

select
    invoice_number,
    participant,
    allocated.amount,
    (open - allocated.amount)::decimal(18, 2) as still_open,
    due_date
from allocate('shares') as allocated
inner join invoice_balances on allocated.location = invoice_balances.invoice_number
