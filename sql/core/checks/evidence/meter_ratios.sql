-- One row per meter that has telemetry on the day: the ratio between the two, and what it is on its usual days.
select
    feed,
    day_profiles.subject,
    telemetry_ratio::double as ratio,
    usual_ratio,
    least_ratio,
    top_ratio
from day_profiles
left join usual_values on series = 'meter' and day_profiles.subject = usual_values.subject
where telemetry_ratio is not null
