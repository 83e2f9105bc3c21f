-- In one hour a meter is over a tenth from its telemetry at their usual ratio, or a tenth of 50 MWh if that is more.
-- With no usual ratio the day's own counts, which `unproven_ratio` judges.
select
    feed,
    subject,
    hour,
    value,
    telemetered * coalesce(usual_ratio, if(telemetry_ratio between 0.8 and 1.2, telemetry_ratio, 1)) as expected,
    'from its telemetry' as witness,
    false as is_gross,
    source_id,
    line
from compared_hours
inner join finding_bounds on finding = 'meter_far_from_telemetry'
left join day_profiles using (feed, subject)
where
    role = 'meter' and is_whole and 100 * abs(value - expected) > max_value * greatest(abs(value), 50)
    and 100 * abs(value - telemetered * coalesce(usual_ratio, 1)) > max_value * greatest(abs(value), 50)
