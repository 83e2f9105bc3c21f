-- One row per location and hour with a fee.
select
    location,
    hour_end,
    sum(amount)::decimal(18, 2) as amount
from fee_items
group by location, hour_end
