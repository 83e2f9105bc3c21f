-- One row per period: the operator's account has all the weight, so it takes the other side of every line.
select
    location,
    hour_end,
    1 as weight_mwh
from registered_locations
cross join intervals
where operator_account
