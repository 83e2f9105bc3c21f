-- One row per usable reading. A bad one counts as none.
select
    location,
    interval_end,
    mw as telemetry_mw,
    source_id,
    line
from telemetry
where quality = 'good' and mw is not null
