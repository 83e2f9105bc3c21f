-- One row per ordered payment: whether it is outstanding, confirmed by a bank row, or returned.
select
    payment_run,
    ordered.payment_id,
    ordered.participant,
    invoice_number,
    paid_on,
    amount,
    case
        when returned is not null then 'returned'
        when confirmations.payment_id is not null then 'confirmed'
        else 'outstanding'
    end as state,
    confirmations.payment_id as confirmed_by
from ordered_payments as ordered
left join confirmations on ordered.payment_id = ordered_id
left join named_returns on ordered.payment_id = returned_id
