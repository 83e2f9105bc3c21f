-- One row per hour of a location's meter, telemetry, dispatch, schedules or awards, beside all its witnesses.
-- A value `is_measure` if it is the one that settles the hour. `size` is the location's largest such value that day.
with valued as (
    select
        todays_values.* exclude (row_count),
        witnessed_hours.* exclude (subject, hour, node, energy),
        if(role = 'position', feed, 'meter') as series,
        role = 'meter' or (role = 'telemetry' and metered is null) as is_measure
    from todays_values
    inner join witnessed_hours using (subject, hour)
    where
        role in ('telemetry', 'dispatch', 'position')
        or (role = 'meter' and minutes <= coalesce(meter_minutes, minutes))
),

sizes as (
    select
        subject,
        least(max(abs(metered)), max(abs(telemetered)), max(energy)) as size,
        max(dispatched) as most_dispatched,
        max(abs(positioned)) as most_positioned,
        count(*) filter (where positioned <> 0) as hours_positioned
    from witnessed_hours
    group by subject
)

select
    valued.* exclude (series, minutes, meter_minutes),
    sizes.* exclude (subject),
    coalesce(days, 0) as days,
    top,
    least_top,
    top_mean,
    usual_mean,
    least_mean,
    top_bottom,
    bottom,
    usual_ratio
from valued
inner join sizes using (subject)
left join usual_values using (series, subject)
where kind <> 'calculated' and (role = 'position' or kind not in ('interface', 'virtual'))
