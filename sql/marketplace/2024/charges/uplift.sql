-- One row per location and hour: its weight in the uplift. A virtual bid or offer weighs its award.
select
    location,
    hour_end,
    if(kind = 'virtual', 12 * abs(day_ahead_mw), abs(billable_sum_mw)) as weight_sum_mw
from hourly_billing
inner join hourly_positions using (location, hour_end)
