-- One row per resource and hour that settles on telemetry, for the checks. Calculated demand response does not.
select
    location,
    hour_end,
    status
from resource_hours
where not is_calculated
