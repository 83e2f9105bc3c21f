-- One row per location and hour: what it carries the uplift by.
select
    location,
    hour_end,
    (12 * abs(actual_mwh))::decimal(14, 3) as weight_sum_mw
from hourly_quantities
