-- One row per invoice, credit note and matched payment up to the date, with the participant's balance after it.
with entries as (
    select
        participant,
        invoice_date as entry_date,
        if(state = 'credit note', 'credit note', 'invoice') as entry,
        invoice_number,
        if(state = 'credit note', concat('cancels invoice ', cancelled_with), null) as note,
        total as amount
    from invoice_balances
    union all by name
    select
        participant,
        paid_on as entry_date,
        case when set_off is not null then 'set-off' when amount > 0 then 'received' else 'paid out' end as entry,
        invoice as invoice_number,
        nullif(concat_ws(', ', payment_id, reference), '') as note,
        -amount as amount,
        transfer
    from transfers
    where unmatched_because is null
)

select
    * exclude (transfer),
    row_number() over in_order as place,
    (sum(amount) over in_order)::decimal(18, 2) as balance
from entries
window in_order as (partition by participant order by entry_date, transfer nulls first, invoice_number)
