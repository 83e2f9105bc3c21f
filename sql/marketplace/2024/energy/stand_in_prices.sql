-- One row per location and hour with a price for a long gap: the day-ahead one. Market Protocols 7.1.2.
select
    location,
    hour_end,
    price as stand_in,
    'day_ahead' as stand_in_source
from registered_locations
inner join day_ahead_prices on price_node = node
