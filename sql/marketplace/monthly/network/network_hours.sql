-- One row per hour and network load, with its meter.
select
    zone,
    location,
    hour_end,
    mwh
from network_days
inner join hours using (day)
left join meter using (location, hour_end)
