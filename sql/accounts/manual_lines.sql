-- One row per manual charge and party: what a batch of this date bills, which is all of it less what was billed before.
-- An allocation leaves out the participant that is charged. The operator's account has no participant.
with ready as (
    select * from manual_charges
    anti join waiting_charges using (charge_id)
),

shares as (
    select
        charge_id as pool,
        -amount as pool_amount,
        pool_weights.participant as location,
        charge_id as hour_end,  -- `allocate` passes this column on.
        weight
    from ready
    inner join pool_weights using (weights_day, pool)
    where kind = 'allocation' and ready.participant <> pool_weights.participant
),

parts as (
    select
        charge_id,
        participant,
        'manual_charge' as charge_type,
        amount
    from ready
    union all
    select
        charge_id,
        other_participant as participant,
        'manual_offset' as charge_type,
        -amount as amount
    from ready
    where kind <> 'allocation'
    union all
    select
        hour_end as charge_id,
        location as participant,
        'manual_offset' as charge_type,
        amount
    from allocate('shares')
    union all by name
    select
        charge_id,
        participant,
        charge_type,
        -amount as amount,
        invoice_number,
        reason as billed_reason
    from billed_other_lines
    anti join waiting_charges using (charge_id)
    where charge_type in ('manual_charge', 'manual_offset')
)

select
    parts.participant,
    charge_type,
    charge_id,
    max(invoice_number) as cites_invoice,
    coalesce(any_value(reason), 'Withdrawn: ' || max(billed_reason)) as reason,
    sum(parts.amount)::decimal(18, 2) as amount
from parts
left join ready using (charge_id)
group by parts.participant, charge_type, charge_id
having sum(parts.amount) <> 0
