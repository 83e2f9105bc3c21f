-- One row per payment that is unmatched, or not wholly applied: what is left of it. Accounts 1.
with used as (
    select
        transfer,
        sum(applied) as applied
    from applications
    group by all
)

select
    coalesce(payment_id, concat('set-off ', set_off)) as payment_id,
    participant,
    paid_on,
    amount,
    if(unmatched_because is null, 'unapplied', 'unmatched') as state,
    (amount - coalesce(applied, 0))::decimal(18, 2) as left_over,
    unmatched_because as cause,
    reference
from transfers
left join used using (transfer)
where left_over <> 0
