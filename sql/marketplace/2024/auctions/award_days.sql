-- One row per auction award whose term has the day: an equal part of its value, booked in the first hour.
select
    award_id,
    location,
    (select min(hour_end) from intervals) as hour_end,
    kind,
    mw,
    price,
    (last_day - first_day + 1)::integer as term_days,
    r2(times(mw, price), term_days) as amount
from auction_awards
semi join registered_locations using (location)
