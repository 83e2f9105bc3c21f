-- One row per flowgate and resource that it caps, with the hours of the day in which that cuts its curve.
with clipped as (
    select
        flowgate,
        location,
        count(distinct hour_end) as hours_clipped
    from binding_today
    inner join new_offers using (hour_end)
    group by all
)

select
    flowgate,
    location,
    participant,
    distribution_factor,
    if(is_pivotal, 'distribution factor', 'affiliate') as ground,
    hours,
    gas_price,
    cap,
    coalesce(hours_clipped, 0) as hours_clipped
from capped_resources
inner join offer_caps using (location)
left join clipped using (flowgate, location)
