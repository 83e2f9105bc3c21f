-- One row per day, feed and subject: for the day itself, and for the recent days that kept no profile.
-- A day that is mostly one value, or partly estimated, has no hash, since it may truly be the same as another.
with grouped as (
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
        bool_or(is_estimate) as has_estimates
    from hourly_values
    inner join feed_roles using (feed)
    where role in ('meter', 'position', 'reserve', 'price', 'reserve_price')
    group by operating_day, feed, role, subject
)

select
    * exclude (role, all_values, last_hour, has_estimates),
    if(role = 'meter' and hours_given = last_hour, all_values, null) as by_hour,
    len(list_filter(all_values, lambda each: each = commonest))::integer as most_alike,
    if(has_estimates or 2 * most_alike > hours_given, null, left(md5(all_values::text), 16)) as profile_hash
from grouped
