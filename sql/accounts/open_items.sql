-- One row per open invoice and unapplied payment, with the column of the ageing that it is in.
select
    participant,
    invoice_number,
    due_date,
    days_overdue,
    open,
    case
        when open < 0 then 'credits'
        when days_overdue = 0 then 'not_due'
        when days_overdue <= 30 then 'days_1_30'
        when days_overdue <= 60 then 'days_31_60'
        when days_overdue <= 90 then 'days_61_90'
        else 'over_90'
    end as age
from invoice_balances
where open <> 0
union all by name
select
    participant,
    payment_id,
    -left_over as open,
    'unapplied' as age
from loose_cash
where state = 'unapplied'
