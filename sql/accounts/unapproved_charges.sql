-- One row per manual charge that is new, changed or withdrawn, where those of its participant that nobody has approved
-- move more than the limit.
with changes as (
    select * from received_charges
    union all by name
    select * from retracted_charges
),

latest as (
    select
        charge_id,
        max(event) as event
    from changes
    group by charge_id
),

sides as (
    select
        charge_id,
        participant,
        amount
    from manual_charges
    union all
    select
        charge_id,
        participant,
        -amount as amount
    from billed_other_lines
    where charge_type = 'manual_charge'
),

moved as (
    select
        charge_id,
        sides.participant,
        event,
        abs(sum(sides.amount)) as size
    from sides
    inner join latest using (charge_id)
    left join ingests using (event)
    where is_approved is not true
    group by charge_id, sides.participant, event
    having size > 0
),

over_limit as (
    select moved.* from moved
    cross join asked
    qualify sum(size) over (partition by participant) > charge_limit
)

select distinct
    charge_id,
    event
from over_limit
