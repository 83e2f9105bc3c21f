-- One row per feed that the day should have and lacks. The measure is 1 if the store never had it, and otherwise 2.
select
    feed as fingerprint,
    if(is_daily or last_day is not null, 2, 1) as measure,
    concat(feed, ' has no rows for the day', case
        when is_daily then ', and it is declared to come daily'
        when last_day is not null then ', though it has for ' || last_day
        else ', nor for any earlier one'
    end) as detail
from feed_arrivals
where not has_arrived and (is_daily or feed in (select feed from essential_feeds))
