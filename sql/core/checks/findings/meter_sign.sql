-- A resource's meter and its telemetry have opposite signs, and neither is near zero. Dispatch says which is wrong.
with opposed as (
    select
        compared_hours.*,
        coalesce(value * dispatched > 0, false) as blames_telemetry
    from compared_hours
    inner join finding_bounds on finding = 'meter_sign'
    where
        kind = 'resource' and role = 'meter' and is_whole and value * telemetered < 0
        and least(abs(value), abs(telemetered)) > max_value
)

select
    if(blames_telemetry, readings.feed, opposed.feed) as feed,
    subject,
    hour,
    if(blames_telemetry, telemetered, opposed.value) as value,
    if(blames_telemetry, opposed.value, telemetered) as expected,
    concat('from its ', if(blames_telemetry, 'meter', 'telemetry'), ', which has the other sign') as witness,
    true as is_gross,
    if(blames_telemetry, readings.source_id, opposed.source_id) as source_id,
    if(blames_telemetry, readings.line, opposed.line) as line
from opposed
inner join todays_values as readings using (subject, hour)
where readings.role = 'telemetry'
