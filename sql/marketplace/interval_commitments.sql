-- One row per resource and committed interval of the day, with the kinds of commitment that cover it.
select
    location,
    interval_end,
    bool_or(kind = 'day_ahead') as has_day_ahead,
    bool_or(kind = 'ruc') as has_ruc,
    bool_or(kind = 'self') as has_self
from committed_intervals
group by all
