-- One row per location and charge type, in this version or the one before.
select
    participant,
    location,
    charge_type,
    sum(amount) as amount
from line_changes
group by all
