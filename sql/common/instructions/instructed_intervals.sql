-- One row per instruction to a registered resource and interval of the day that it covers.
with to_resources as (
    select instructions.*
    from instructions
    inner join registered_locations using (location)
    where registered_locations.kind = 'resource'
)

select
    to_resources.*,
    interval_end,
    hour_end
from to_resources
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
