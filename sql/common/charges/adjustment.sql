-- One row per location and hour with adjustments: documented costs and other ordered amounts.
select
    location,
    hour_end,
    sum(amount)::decimal(18, 2) as amount
from adjustments
semi join registered_locations using (location)
group by all
