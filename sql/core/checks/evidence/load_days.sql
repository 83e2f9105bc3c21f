-- One row per load and whole day, for the day itself and its usual ones: the marks of its shape, as logarithms.
-- The trough and the peak are its tenth and ninetieth percentiles, and the step is the change across midnight.
-- A day `is_like` today if it is of the same kind, working or idle, by how far its peak stands above its trough.
with profiles as (
    select * from usual_days
    union all by name
    select * from day_profiles
),

days as (
    select
        subject,
        operating_day,
        operating_day = (select settled_day.operating_day from settled_day) as is_today,
        any_value(kind) as kind,
        arg_min(feed, minutes) as feed,
        arg_min(by_hour, minutes)::double[] as hours
    from profiles
    inner join feed_roles using (feed)
    inner join location_limits using (subject)
    where kind in ('load', 'any') and 10 * len(by_hour) >= 9 * (select count(distinct hour_end) from intervals)
    group by subject, operating_day
),

marked as (
    select
        *,
        list_sum(hours) as energy,
        logarithm(list_aggregate(hours, 'quantile_cont', 0.1)) as trough,
        logarithm(list_aggregate(hours, 'quantile_cont', 0.9)) as peak,
        if(
            lag(operating_day) over in_order = operating_day - 1,
            logarithm(hours[1]) - logarithm(lag(hours[-1]) over in_order), null
        ) as step
    from days
    window in_order as (partition by subject order by operating_day)
),

compared as (
    select
        marked.*,
        today.hours as todays_hours,
        not marked.is_today
        and coalesce(abs(marked.peak - marked.trough - today.peak + today.trough) < 0.7, false) as is_alike
    from marked
    inner join marked as today on marked.subject = today.subject and today.is_today
)

select
    * exclude (is_alike),
    is_alike or not (is_today or bool_or(is_alike) over (partition by subject)) as is_like
from compared
