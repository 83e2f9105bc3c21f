-- One row per location and hour: its 12 billable intervals, summed.
select
    location,
    hour_end,
    sum(billable_mw)::decimal(14, 3) as billable_sum_mw,
    sum(valued(billable_mw - day_ahead_mw, price))::decimal(28, 7) as imbalance_value_sum,
    bool_or(billable_source = 'telemetry') as has_estimated_quantity
from billable_intervals
group by location, hour_end
