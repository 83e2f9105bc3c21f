-- One row per day, feed and subject: for the day itself, and for the recent days that kept no profile.
-- A day that is mostly one value, or partly estimated, has no hash, since it may truly be the same as another.
with readings as (
    select
        operating_day,
        subject,
        hour,
        max(value) as telemetered
    from hourly_values
    inner join feed_roles using (feed)
    cross join validation_terms
    where role = 'telemetry' and 6 * row_count * minutes >= 5 * line_minutes
    group by operating_day, subject, hour
),

grouped as (
    select
        operating_day,
        feed,
        role,
        subject,
        list(value order by hour) as all_values,
        count(*)::integer as hours_given,
        max(hour) as last_hour,
        min(value) as lowest,
        max(value) as highest,
        r3(sum(value), count(*)) as mean,
        mode(value) as commonest,
        bool_or(is_estimate) as has_estimates,
        sum(abs(value)) filter (where role = 'meter' and not is_estimate and telemetered is not null) as metered,
        sum(abs(telemetered)) filter (where not is_estimate) as telemetered_beside
    from hourly_values
    inner join feed_roles using (feed)
    left join readings using (operating_day, subject, hour)
    where role in ('meter', 'position', 'reserve', 'price', 'reserve_price')
    group by operating_day, feed, role, subject
)

select
    * exclude (role, all_values, last_hour, has_estimates, metered, telemetered_beside),
    if(role = 'meter' and hours_given = last_hour, all_values, null) as by_hour,
    len(list_filter(all_values, lambda each: each = commonest))::integer as most_alike,
    if(has_estimates or 2 * most_alike > hours_given, null, left(md5(all_values::text), 16)) as profile_hash,
    try_cast(if(telemetered_beside >= 10, metered / telemetered_beside, null) as decimal(12, 4)) as telemetry_ratio
from grouped
