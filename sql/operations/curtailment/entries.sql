-- One row per thing that can be cut: each schedule of the first hour, and each resource's output beyond its
-- schedules. All that a QF delivers to its host is firm. Attachment AE 4.3(b), (c), (i).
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

-- What another curtailment has cut since the reading cannot be cut again.
curtailed_since as (
    select
        location,
        min(mw) as curtailed_to_mw
    from instructions
    inner join last_readings using (location)
    cross join request
    where
        kind = 'curtailment'
        and instructions.start_time between read_at and request.start_time
        and instructions.end_time > request.start_time
    group by location
),

unscheduled as (
    select
        location,
        tariff.curtailment.unscheduled_priority::integer as priority,
        (least(telemetry_mw, curtailed_to_mw) - scheduled_mwh)::decimal(11, 3) as mw
    from factored_resources
    inner join last_readings using (location)
    inner join location_hours using (location)
    left join curtailed_since using (location)
    cross join request
    cross join tariff
    where hour_end = first_hour_end
),

offered as (
    select * from scheduled
    union all by name
    select * from unscheduled
)

select
    offered.* replace (if(delivers_to_host, 7, priority) as priority),
    shift_factor,
    times(mw, shift_factor) as impact_mw,
    case
        when not is_effective then 'small shift factor'
        when (priority = 7 or delivers_to_host) and tlr_level < tariff.curtailment.firm_tlr_level then 'firm'
    end as spared_as
from offered
inner join factored_resources using (location)
cross join request
cross join tariff
where mw > 0
