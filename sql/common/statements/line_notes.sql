-- One row per location and hour that rests on an estimate, which its statement must say. Attachment AE 4.4(d).
with estimates as (
    select
        location,
        hour_end,
        'price' as estimate
    from estimated_prices
    where price is not null
    union by name
    select
        *,
        'quantity' as estimate
    from estimated_quantities
    union by name
    select * from marked_lines
)

select
    location,
    hour_end,
    string_agg('estimated ' || estimate, '; ' order by estimate) as note
from estimates
group by all
