-- One row per location and hour: its weight in the day's make-whole payments. Attachment AE 8.6.7.
select
    location,
    hour_end,
    r3(volume_sum_mw, 12) as quantity_mwh,
    volume_sum_mw
from ruc_volumes
