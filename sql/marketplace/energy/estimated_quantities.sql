-- One row per location and hour in which telemetry stands in for the meter.
select
    location,
    hour_end
from hourly_billing
where has_estimated_quantity
