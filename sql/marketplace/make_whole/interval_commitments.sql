-- One row per resource and interval of the day that a live RUC or self commitment covers.
select
    location,
    interval_end,
    bool_or(kind = 'ruc') as has_ruc,
    bool_or(kind = 'self') as has_self
from committed_intervals
group by all
