-- A resource's reserves of all products come to over twice its range. Or its day is over five times, or under an
-- eighth of, three or more steady usual days, and its reserves in the other market have not moved likewise.
with days_moved as (
    select
        day_profiles.feed,
        day_profiles.subject,
        usual_mean,
        days
    from day_profiles
    inner join feed_roles using (feed)
    inner join usual_values on day_profiles.feed = series and day_profiles.subject = usual_values.subject
    where
        role = 'reserve' and days >= 3 and least_mean > 0.5 * top_mean
        and (mean > 5 * top_mean or mean < least_mean / 8)
    qualify count(*) over (partition by day_profiles.subject) = 1
)

select
    feed,
    subject,
    hour,
    value,
    coalesce(usual_mean, max_mwh) as expected,
    coalesce('on average over its last ' || days || ' usual days', 'at most, from its plan') as witness,
    true as is_gross,
    source_id,
    line
from todays_values
inner join location_limits using (subject)
left join days_moved using (feed, subject)
where role = 'reserve' and (days is not null or value > 2 * (max_mwh - least(min_mwh, 0)) + 5)
