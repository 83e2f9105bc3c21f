-- One row if the store had congestion rights for an earlier day, and has none for this one.
select
    1 as measure,
    concat('no congestion right covers the day, though some began on ', last_day) as detail
from feed_arrivals
where feed = 'congestion_rights' and last_day is not null and not exists (from congestion_rights)
