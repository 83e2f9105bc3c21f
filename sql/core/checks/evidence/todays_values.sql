-- One row per feed, subject and hour of the day. An hour `is_whole` if it has at least five sixths of its rows.
select
    hourly_values.* exclude (operating_day, value),
    value::double as value,
    role,
    minutes,
    6 * row_count * minutes >= 5 * line_minutes as is_whole,
    (select count(distinct hour_end) from intervals) as day_hours
from hourly_values
semi join settled_day using (operating_day)
inner join feed_roles using (feed)
cross join validation_terms
