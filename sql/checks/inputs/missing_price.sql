-- One row per location with an interval whose price is needed and missing.
with unpriced as (
    select * from unpriced_intervals
)

select
    location,
    measure,
    format('{} (node {}, zone {})', detail, price_node, coalesce(zone, 'not given')) as detail
from count_by_location(unpriced, 'interval', 'no price or estimate')
inner join registered_locations using (location)
