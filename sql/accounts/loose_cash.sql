-- One row per bank row that is in suspense, or not wholly applied: what is left of it. Accounts 1.
-- A refund of a receipt that has since come back is left over too, and is owed again.
with used as (
    select
        transfer,
        sum(applied) as applied
    from applications
    group by all
),

left_over as (
    select
        payment_id,
        'unapplied' as state,
        amount - coalesce(applied, 0) as left_over
    from transfers
    left join used using (transfer)
    union all
    select
        arg_max(payment_id, (paid_on, payment_id)) filter (where kind = 'refund') as payment_id,
        'unapplied' as state,
        least(sum(rest), 0) as left_over
    from movements
    where account = 'owes'
    group by participant
    union all
    select
        payment_id,
        'unmatched' as state,
        in_suspense as left_over
    from movements
)

select
    payment_id,
    coalesce(participant, payer) as participant,
    paid_on,
    amount,
    state,
    left_over::decimal(18, 2) as left_over,
    if(state = 'unmatched', cause, null) as cause,
    reference
from left_over
inner join movements using (payment_id)
where left_over <> 0
