-- One row per location and hour with day-ahead reserve, over all products.
select
    location,
    hour_end,
    -r2(sum(valued(mw, price))) as amount
from day_ahead_reserves
inner join registered_locations using (location)
left join day_ahead_reserve_prices using (zone, hour_end, product)
group by location, hour_end
