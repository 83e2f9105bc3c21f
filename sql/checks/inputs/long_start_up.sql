-- One row per start-up: its length in hours.
select
    location,
    hours as measure,
    detail
from status_spells
where status = 'start_up'
