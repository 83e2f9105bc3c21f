-- One row per hour of the month, or per line's period in a market that has shorter ones.
select distinct
    operating_day as day,
    hour_end
from calendar
where interval_number >= 1
