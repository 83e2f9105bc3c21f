-- One row per commitment whose start-up or no-load offer is replaced.
with costs as (
    select
        commitment_id,
        any_value(mitigated) filter (where offer = 'start_up')::decimal(18, 2) as start_up_cost,
        any_value(mitigated) filter (where offer = 'no_load')::decimal(18, 2) as no_load_cost
    from replaced
    where offer in ('start_up', 'no_load')
    group by commitment_id
)

select
    commitments.* replace (
        coalesce(start_up_cost, start_up_offer) as start_up_offer,
        coalesce(no_load_cost, no_load_offer) as no_load_offer
    )
from commitments
inner join costs using (commitment_id)
