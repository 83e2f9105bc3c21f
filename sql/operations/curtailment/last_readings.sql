-- One row per location with a good reading before the window: the last one.
select
    location,
    max(interval_end) as read_at,
    arg_max(mw, interval_end) as telemetry_mw
from recent_telemetry
cross join request
where is_good_reading(mw, quality) and interval_end <= start_time
group by location
