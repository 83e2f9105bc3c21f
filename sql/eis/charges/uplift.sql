-- One row per location and hour: its weight in the uplift. Attachment AE 5.6.
select
    location,
    hour_end,
    (12 * abs(actual_mwh))::decimal(14, 3) as weight_sum_mw
from hourly_quantities
