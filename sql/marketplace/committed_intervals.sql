-- One row per live commitment and interval of the day that it covers.
select
    commitment_id,
    location,
    kind,
    interval_end,
    hour_end
from resource_commitments
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
where is_live
