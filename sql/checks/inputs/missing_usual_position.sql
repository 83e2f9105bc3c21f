-- One row per location and feed of schedules or awards: how many of its usual hours are absent.
-- It has no rows though it had on most recent days, or it lacks some hours though it had every hour on each of them.
with earlier as (
    select recent_positions.* from recent_positions
    where operating_day < (select operating_day from settled_day)
),

today as (
    select recent_positions.* from recent_positions
    semi join settled_day using (operating_day)
),

feed_days as (
    select
        feed,
        count(distinct operating_day) as recent_days
    from earlier
    semi join today using (feed)
    group by feed
),

habits as (
    select
        feed,
        location,
        count(*) as days_with_rows,
        min(hours) as fewest_hours
    from earlier
    semi join registered_locations using (location)
    group by all
),

whole_day as (
    select count(distinct hour_end) as day_hours from intervals
)

select
    location,
    day_hours - coalesce(today.hours, 0) as measure,
    format(
        '{} has rows for {}, though it has for {} on {} of the last {}',
        feed, counted(coalesce(today.hours, 0), 'hour'), fewest_hours || ' or more', days_with_rows,
        counted(recent_days, 'day')
    ) as detail
from habits
inner join feed_days using (feed)
left join today using (feed, location)
cross join whole_day
where
    (today.hours is null and 2 * days_with_rows > recent_days)
    or (today.hours < day_hours and days_with_rows = recent_days and fewest_hours >= 23)
