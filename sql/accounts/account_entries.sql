-- One row per invoice, credit note and settlement up to the date, with the participant's balance after it.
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
        case kind when 'receipt' then 'received' when 'payment' then 'paid out' else kind end as entry,
        invoice as invoice_number,
        concat_ws(', ', payment_id, 'returns ' || returns, reference) as note,
        in_suspense + coalesce(to_operator, 0) - amount as amount,
        payment_id
    from movements
    where account in ('owes', 'is owed')
    union all by name
    select
        participant,
        paid_on as entry_date,
        'paid out' as entry,
        invoice_number,
        payment_id as note,
        -amount as amount,
        payment_id
    from ordered_payments
    union all by name
    select
        participant,
        paid_on as entry_date,
        how as entry,
        invoice_number,
        -applied as amount,
        payment_id
    from fixed_settlements
    where how <> 'payment run'
)

select
    * exclude (payment_id),
    row_number() over in_order as place,
    (sum(amount) over in_order)::decimal(18, 2) as balance
from entries
window in_order as (partition by participant order by entry_date, payment_id nulls first, invoice_number, amount)
