-- One row per load and hour: the energy that it expected to take, for the checks.
select
    location,
    hour_end,
    day_ahead_mw as expected_mwh
from hourly_positions
where kind = 'load'
