-- One row per interval of the operating day.
select
    interval_number,
    interval_start,
    interval_end,
    hour_end
from calendar
where interval_number >= 1
