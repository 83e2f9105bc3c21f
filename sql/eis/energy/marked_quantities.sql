-- One row per location and hour that settles on a meter row which is marked as an estimate.
select
    location,
    hour_end
from hourly_quantities
inner join meter using (location, hour_end)
where actual_source = 'meter' and estimated
