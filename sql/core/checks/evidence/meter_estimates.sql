-- One row per meter row that an estimate can replace or supply: the suspect ones, and those that a load lacks.
-- It is the good telemetry, or else the median of that hour on the last five like days, weekdays or weekends.
-- These reach amounts, so they are exact.
with periods as (
    select
        interval_end,
        hour_end,
        dense_rank() over (order by hour_end) as hour
    from intervals
),

meters as (
    select * from feed_roles
    where role = 'meter' and takes_estimates
),

wanted as (
    select
        feed,
        subject,
        unnest(hours_affected) as hour,
        is_blocking
    from suspect_values
    semi join meters using (feed)
    where finding <> 'unused_meter'
    union
    select
        (select arg_max(feed, minutes) from meters) as feed,
        subject,
        hour,
        true as is_blocking
    from location_limits
    cross join periods
    left join witnessed_hours using (subject, hour)
    where location_limits.kind in ('load', 'any') and meter_minutes is null and telemetered is null
),

whole_readings as (
    select * from todays_values
    where role = 'telemetry' and is_whole
),

telemetry_hours as (
    select
        subject,
        hour,
        value as telemetry_mwh
    from hourly_values
    semi join settled_day using (operating_day)
    semi join whole_readings using (feed, subject, hour)
    anti join suspect_hours using (feed, subject, hour)
),

like_days as (
    select
        subject,
        by_hour,
        (isodow(usual_days.operating_day) > 5) = (isodow(settled_day.operating_day) > 5) as is_like
    from usual_days
    cross join settled_day
    where series = 'meter' and by_hour is not null and subject in (select wanted.subject from wanted)
    qualify
        is_like = bool_or(is_like) over (partition by subject)
        and row_number() over (partition by subject, is_like order by usual_days.operating_day desc) <= 5
),

hourly as (
    select
        feed,
        subject,
        hour,
        bool_or(is_blocking) as is_blocking,
        any_value(telemetry_mwh) is not null as is_telemetered,
        coalesce(any_value(telemetry_mwh), quantile_disc(by_hour[least(hour, len(by_hour))], 0.5)) as mwh
    from wanted
    left join telemetry_hours using (subject, hour)
    left join like_days using (subject)
    group by feed, subject, hour
)

select distinct
    feed,
    subject,
    if(minutes = line_minutes, hour_end, periods.interval_end) as period_end,
    case
        when is_telemetered and minutes < line_minutes and telemetry_mw is not null
            then r3(telemetry_mw * if(is_power, 60, minutes), 60)
        else r3(mwh * if(is_power, 60, minutes), line_minutes)
    end as estimate,
    if(is_telemetered, 'its telemetry', 'like recent days') as basis,
    is_blocking
from hourly
inner join meters using (feed)
inner join periods using (hour)
cross join validation_terms
left join interval_telemetry on subject = location and periods.interval_end = interval_telemetry.interval_end
where mwh is not null
