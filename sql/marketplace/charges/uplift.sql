-- One row per location and hour: its weight in the uplift.
select
    location,
    hour_end,
    abs(billable_sum_mw) as weight_sum_mw
from hourly_billing
