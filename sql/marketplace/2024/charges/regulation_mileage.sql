-- One row per resource and hour with mileage: the movement that it was paid for and did not make, less any beyond it.
select
    location,
    hour_end,
    r2(sum(mileage_rate), 12) as amount
from mileage_intervals
group by location, hour_end
