-- One row per live RUC or self commitment and interval of the day that it covers.
-- Day-ahead commitments cover most intervals of most resources, and no rule needs them one by one.
select
    commitment_id,
    location,
    kind,
    interval_end,
    hour_end
from resource_commitments
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
where is_live and kind <> 'day_ahead'
