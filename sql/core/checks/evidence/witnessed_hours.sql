-- One row per location and hour: what each kind of feed says of it. Of two meters, the finer whole one settles.
with pivoted as (
    select
        subject,
        hour,
        arg_min(value, minutes + if(is_whole, 0, 60)) filter (where role = 'meter') as metered,
        min(minutes) filter (where role = 'meter' and is_whole) as meter_minutes,
        max(value) filter (where role = 'telemetry' and is_whole) as telemetered,
        max(value) filter (where role = 'dispatch') as dispatched,
        arg_max(value, abs(value)) filter (where role = 'position') as positioned
    from todays_values
    where role in ('meter', 'telemetry', 'dispatch', 'position')
    group by subject, hour
)

select
    *,
    abs(coalesce(metered, telemetered, positioned, 0)) as energy
from pivoted
inner join location_limits using (subject)
