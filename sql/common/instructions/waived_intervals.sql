-- One row per location and interval that a granted dispute covers. Attachment AE 4.1(e).
select distinct
    location,
    interval_end,
    true as is_waived
from waivers
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
