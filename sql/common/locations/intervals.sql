-- One row per 5-minute interval of the operating day.
select
    interval_number,
    interval_start,
    interval_end,
    hour_end
from calendar
where interval_number >= 1
