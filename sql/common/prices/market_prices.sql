-- One row per location and interval, from far enough before midnight to measure a gap that runs into the day.
-- The price is null where the market gave none. Attachment AE 4.4(b).
select
    registered.location,
    calendar.interval_number,
    calendar.interval_end,
    calendar.hour_end,
    weighted.location is not null as is_load_weighted,
    if(is_load_weighted, weighted.price, prices.price) as price
from registered_locations as registered
cross join calendar
cross join tariff
left join load_weighted_prices as weighted using (location, interval_end)
left join prices
    on registered.price_node = prices.node and calendar.interval_end = prices.interval_end
where calendar.interval_number > -tariff.prices.max_gap_intervals
