-- One row: how many locations are registered on the day.
select
    count(*) as measure,
    counted(count(*), 'location') || ' registered' as detail
from registered_locations
