-- One row per side of a bilateral settlement schedule and hour, with its price. Market Protocols 3.1.
with real_time as (
    select
        location,
        hour_end,
        if(count(location_prices.price) = 12, sum(location_prices.price), null) as price_sum,
        bool_or(is_load_weighted) as is_load_weighted
    from location_prices
    inner join market_prices using (location, interval_end, hour_end)
    semi join bilaterals using (location, hour_end)
    group by all
)

select
    bilaterals.*,
    price_node,
    is_load_weighted,
    if(market = 'day_ahead', 12 * day_ahead_price, real_time.price_sum)::decimal(14, 4) as price_sum
from bilaterals
inner join registered_locations using (location)
inner join hourly_positions using (location, hour_end)
inner join real_time using (location, hour_end)
