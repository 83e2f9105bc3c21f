-- One row per resource or load with an interval that nothing measures.
with unmeasured as (
    select
        location,
        interval_end as period_end
    from billable_intervals
    where billable_source is null
)

select
    found.*,
    if(kind = 'load', how_to_estimate(operating_day), null) as remedy
from count_by_location(unmeasured, 'interval', 'no meter row and no good reading') as found
inner join registered_locations using (location)
cross join settled_day
