-- At their usual ratio, a meter and its telemetry are over two fifths apart in an hour, or a fifth in four or more.
-- The telemetry is at fault if dispatch, a schedule or the usual days side with the meter. A load's then only warns.
with scaled as (
    select * replace (telemetered * coalesce(usual_ratio, 1) as telemetered) from compared_hours
    where role = 'meter' and is_whole
),

apart as (
    select
        *,
        case
            when kind = 'resource' then is_near(value, dispatched) and not is_near(telemetered, dispatched)
            when is_near(value, positioned) then not is_near(telemetered, positioned)
            else coalesce(value between bottom and top and telemetered not between 0.8 * bottom and 1.25 * top, false)
        end as blames_telemetry
    from scaled
    where abs(value - telemetered) > 0.2 * greatest(abs(value), abs(telemetered)) + 0.03 * size + 0.5
    qualify is_far_from(value, telemetered) or 6 * count(*) over (partition by feed, subject) >= day_hours
)

select
    if(blames_telemetry, readings.feed, apart.feed) as feed,
    subject,
    hour,
    if(blames_telemetry, readings.value, apart.value) as value,
    if(blames_telemetry, apart.value, telemetered) as expected,
    if(blames_telemetry, 'from its meter', 'from its telemetry') as witness,
    kind = 'resource' or not blames_telemetry as is_gross,
    if(blames_telemetry, readings.source_id, apart.source_id) as source_id,
    if(blames_telemetry, readings.line, apart.line) as line
from apart
inner join todays_values as readings using (subject, hour)
where readings.role = 'telemetry'
