-- One row per commitment, live or cancelled, and hour of the day that it covers.
select distinct
    commitment_id,
    location,
    hour_end
from resource_commitments
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
