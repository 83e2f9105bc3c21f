-- One row per usable reading of the day.
select
    location,
    interval_end,
    mw as telemetry_mw,
    source_id,
    line
from telemetry
where is_good_reading(mw, quality) and interval_end > (select min(interval_start) from intervals)
