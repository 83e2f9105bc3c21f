-- One row per resource or load with an hour that has neither a meter row nor 12 good readings.
with unmeasured as (
    select
        location,
        hour_end as period_end
    from hourly_quantities
    where actual_mwh is null
)

select
    found.*,
    if(kind = 'load', how_to_estimate(operating_day), null) as remedy
from count_by_location(unmeasured, 'hour', 'no meter row and fewer than 12 good readings') as found
inner join registered_locations using (location)
cross join settled_day
