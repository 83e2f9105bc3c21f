-- One row per receipt and payment by hand that stands, in the order in which they go to invoices. Accounts 1.
-- A refund comes out of the latest receipts before it, since theirs is the cash that was unapplied.
with running as (
    select
        *,
        sum(rest) over (
            partition by participant, account order by paid_on, rest < 0, payment_id rows unbounded preceding
        ) as net
    from movements
    where rest <> 0
),

lowest as (
    select
        *,
        positive_part(min(net) over (in_order rows between current row and unbounded following)) as kept_so_far
    from running
    window in_order as (partition by participant, account order by paid_on, rest < 0, payment_id)
),

kept as (
    select
        *,
        if(kind = 'payment', rest, kept_so_far - lag(kept_so_far, 1, 0) over in_order) as standing
    from lowest
    window in_order as (partition by participant, account order by paid_on, rest < 0, payment_id)
)

select
    row_number() over (order by paid_on, payment_id) as transfer,
    payment_id,
    participant,
    paid_on,
    standing::decimal(18, 2) as amount,
    amount as reported_amount,
    if(is_against_invoice, null, invoice) as invoice,
    reference
from kept
where standing <> 0
