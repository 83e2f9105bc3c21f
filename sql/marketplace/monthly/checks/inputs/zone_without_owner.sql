-- One row per zone whose service is taken, and that has no revenue requirement on the month's first day.
with used as (
    select zone from network_days
    union
    select zone from reservation_days
    where posted_rate is not null
)

select
    1 as measure,
    concat('the zone ', zone, ' has no revenue requirement in force on ', first_day) as detail
from used
anti join zone_owners using (zone)
cross join settled_month
