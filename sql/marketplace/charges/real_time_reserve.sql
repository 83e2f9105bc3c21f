-- One row per location and hour with reserve: each interval's difference from day-ahead, over all products.
select
    location,
    hour_end,
    -r2(sum(reserve_payment_rate), 12) as amount
from reserve_intervals
group by location, hour_end
