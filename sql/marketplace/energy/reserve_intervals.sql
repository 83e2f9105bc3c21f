-- One row per location, interval and product with any reserve, day-ahead or in real time.
-- Prices are those of the location's zone, and an absent row is 0 MW.
with awarded as (
    select
        location,
        interval_end,
        product,
        mw as day_ahead_mw
    from day_ahead_reserves
    inner join intervals using (hour_end)
)

select
    location,
    interval_end,
    hour_end,
    product,
    zone,
    coalesce(reserves.mw, 0) as reserve_mw,
    coalesce(awarded.day_ahead_mw, 0) as day_ahead_mw,
    real_time.price,
    ahead.price as day_ahead_price,
    reserve_mw - coalesce(awarded.day_ahead_mw, 0) as added_mw,
    valued(added_mw, real_time.price) as reserve_payment_rate,
    valued(reserve_mw - if(self_scheduled_mw <= reserve_mw, self_scheduled_mw, 0), offer_price) as reserve_cost_rate
from reserves
full join awarded using (location, interval_end, product)
inner join intervals using (interval_end)
inner join registered_locations using (location)
left join reserve_prices as real_time using (zone, interval_end, product)
left join day_ahead_reserve_prices as ahead using (zone, hour_end, product)
