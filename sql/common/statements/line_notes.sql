-- One row per location and hour that rests on an estimate, which its statement must say. Attachment AE 4.4(d).
with estimates as (
    select distinct
        location,
        hour_end,
        'estimated price' as estimate
    from estimated_prices
    where price is not null
    union all by name
    select
        *,
        'estimated quantity' as estimate
    from estimated_quantities
)

select
    location,
    hour_end,
    string_agg(estimate, '; ' order by estimate) as note
from estimates
group by all
