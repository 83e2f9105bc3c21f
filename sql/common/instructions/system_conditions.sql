-- One row per interval of the day, with the system events that cover it.
select
    interval_end,
    count(*) filter (where kind = 'congestion') > 0 as is_congested,
    count(*) filter (where kind = 'shortage') > 0 as is_shortage,
    count(*) filter (where kind = 'excess_generation') > 0 as is_excess_generation
from intervals
left join system_events on covers(start_time, end_time, interval_start, interval_end)
group by all
