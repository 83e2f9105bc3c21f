-- One row per series and subject: the range of its usual days' highest, mean and lowest hours.
select
    series,
    subject,
    count(distinct operating_day) as days,
    max(highest)::double as top,
    min(highest)::double as least_top,
    max(mean)::double as top_mean,
    avg(mean) as usual_mean,
    min(mean)::double as least_mean,
    max(lowest)::double as top_bottom,
    min(lowest)::double as bottom,
    median(telemetry_ratio::double) as usual_ratio,
    min(telemetry_ratio)::double as least_ratio,
    max(telemetry_ratio)::double as top_ratio,
    min(hours_given) as fewest_hours,
    max(most_alike) as usually_alike,
    count(profile_hash) >= 3 and count(distinct profile_hash) = count(profile_hash) as never_repeats,
    arg_max(profile_hash, operating_day) as last_hash,
    arg_max(by_hour, operating_day, 2) as last_days
from usual_days
group by series, subject
