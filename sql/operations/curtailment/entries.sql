-- One row per thing that can be cut: each schedule of the first hour, and a non-dispatchable resource's output
-- beyond its schedules. Attachment AE 4.3(b), (c), (i).
with scheduled as (
    select
        location,
        schedule_id,
        priority,
        adjusted_mwh as mw
    from window_schedules
    cross join request
    where hour_end = first_hour_end
),

unscheduled as (
    select
        location,
        if(delivers_to_host, 7, tariff.curtailment.unscheduled_priority::integer) as priority,
        (telemetry_mw - scheduled_mwh)::decimal(11, 3) as mw
    from factored_resources
    inner join last_readings using (location)
    inner join location_hours using (location)
    cross join request
    cross join tariff
    where is_non_dispatchable and hour_end = first_hour_end
),

offered as (
    select * from scheduled
    union all by name
    select * from unscheduled
)

select
    offered.*,
    shift_factor,
    times(mw, shift_factor) as impact_mw,
    case
        when not is_effective then 'small shift factor'
        when priority = 7 and tlr_level < tariff.curtailment.firm_tlr_level then 'firm'
    end as spared_as
from offered
inner join factored_resources using (location)
cross join request
cross join tariff
where mw > 0
