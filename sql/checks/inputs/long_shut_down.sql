-- One row per shut-down: its length in hours.
select
    location,
    hours as measure,
    detail
from status_spells
where status = 'shut_down'
