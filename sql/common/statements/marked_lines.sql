-- One row per location, hour and kind of value that its lines rest on and that is marked as an estimate.
select distinct
    location,
    hour_end,
    'price' as estimate
from marked_estimates
inner join registered_locations on subject = price_node
where feed in ('prices', 'day_ahead_prices')
union all by name
select
    *,
    'quantity' as estimate
from marked_quantities
