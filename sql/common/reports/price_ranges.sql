-- One row per hour: the lowest, mean and highest hourly price over locations.
with hourly as (
    select
        location,
        hour_end,
        if(count(price) = 12, r4(sum(price), 12), null) as price
    from location_prices
    group by all
),

day_ahead_means as (
    select
        hour_end,
        r4(sum(day_ahead_price), count(*)) as day_ahead_price
    from hourly_positions
    where day_ahead_price is not null
    group by all
)

select
    hour_end,
    min(price) as low_price,
    r4(sum(price), count(price)) as mean_price,
    max(price) as high_price,
    any_value(day_ahead_price) as day_ahead_price
from hourly
left join day_ahead_means using (hour_end)
group by hour_end
