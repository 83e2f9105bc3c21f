-- One row per location: its kind, its price's node, and the most and least that its plans allow on the day.
-- No meter measures what calculated demand response gives.
with planned as (
    select
        location,
        max(greatest(max_mw, emergency_max_mw))::double as max_mwh,
        min(min_mw)::double as min_mwh
    from resource_hours
    group by location
)

select
    location as subject,
    if(is_calculated and kind = 'resource', 'calculated', kind) as kind,
    price_node as node,
    max_mwh,
    min_mwh,
    resource_type = 'intermittent' as is_intermittent
from registered_locations
left join planned using (location)
