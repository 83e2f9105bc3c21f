-- One row per load, interface or virtual location and hour: its weight in the day-ahead make-whole payments.
select
    location,
    hour_end,
    positive_part(day_ahead_mw) as award_mwh
from hourly_positions
where kind <> 'resource'
