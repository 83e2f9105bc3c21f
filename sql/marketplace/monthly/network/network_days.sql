-- One row per day and network load.
select
    day,
    location,
    participant,
    transmission_zone as zone
from location_days
where kind = 'load' and transmission_zone is not null
