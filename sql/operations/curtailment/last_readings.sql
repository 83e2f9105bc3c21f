-- One row per location with a good reading before the window: the last one.
select
    location,
    arg_max(mw, interval_end) as telemetry_mw
from recent_telemetry
cross join request
where quality = 'good' and mw is not null and interval_end <= start_time
group by location
