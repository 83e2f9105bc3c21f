-- One row per other feed that most recent days have, and this one lacks.
select
    1 as measure,
    concat(feed, ' has no rows for the day, though it has for most recent days, up to ', last_day) as detail
from feed_arrivals
anti join essential_feeds using (feed)
where is_usual and not has_arrived and not is_daily
