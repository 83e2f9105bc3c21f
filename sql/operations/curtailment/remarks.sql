-- One row per thing that the operator should know.
select concat(location, ' has no recent good reading, so only its schedules can be cut.') as remark
from factored_resources
anti join last_readings using (location)
where is_effective
union all
select concat(location, ' is not a resource, so its shift factor is not used.') as remark
from shift_factors
anti join factored_resources using (location)
union all
select concat(counted(count(*), 'resource'), ' with no shift factor: left alone.') as remark
from registered_locations
anti join shift_factors using (location)
where kind = 'resource'
having count(*) > 0
union all
select concat('The store has ', system_events.event_id, ' in this window, so these cuts come on top.') as remark
from system_events
cross join request
where
    kind = 'congestion'
    and system_events.start_time < request.end_time
    and system_events.end_time > request.start_time
union all
select 'The rulebook of this day does not charge for overrunning a curtailment.' as remark
from tariff
where not tariff.deviation.curtailment_rules
