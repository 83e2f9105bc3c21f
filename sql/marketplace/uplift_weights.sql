-- One row per location and hour: what it carries the uplift by.
select
    location,
    hour_end,
    abs(billable_sum_mw) as weight_sum_mw
from hourly_billing
