-- One row per resource and hour that settles on telemetry, for the checks. A market may override this.
select
    location,
    hour_end,
    status
from resource_hours
