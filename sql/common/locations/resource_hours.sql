-- One row per resource and hour, with its registration and its plan. No plan leaves `status` null.
select
    location,
    hour_end,
    resource_type,
    qf,
    is_calculated,
    pseudo_tie,
    dispatchable,
    scheduled_mwh,
    status,
    max_mw,
    min_mw,
    emergency_max_mw,
    resource_type = 'storage' as is_storage,
    if(is_storage and -emergency_min_mw > emergency_max_mw, -emergency_min_mw, emergency_max_mw) as limit_mw,
    reg_up_mw,
    reg_down_mw
from location_hours
inner join registered_locations using (location, kind)
left join resource_plans using (location, hour_end)
where kind = 'resource'
