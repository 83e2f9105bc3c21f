-- One row per load and hour: the energy that it expected to take, for the checks. A market may override this.
select
    location,
    hour_end,
    scheduled_mwh as expected_mwh
from location_hours
where kind = 'load'
