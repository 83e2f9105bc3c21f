-- One row per usable reading of the control system, for estimates.
select
    location,
    interval_end,
    telemetry_mw
from good_telemetry
