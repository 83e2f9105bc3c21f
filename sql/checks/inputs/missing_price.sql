-- One row per location with an interval that has no price and no estimate.
with unpriced as (
    select
        location,
        interval_end as period_end
    from estimated_prices
    where price is null
)

select
    location,
    measure,
    format('{} (node {}, zone {})', detail, price_node, coalesce(zone, 'not given')) as detail
from count_by_location(unpriced, 'interval', 'no price or zone cost')
inner join registered_locations using (location)
