-- One row per hour: the utility has all the weight, since it supplies or takes the energy.
select
    location,
    hour_end,
    1 as weight_mwh
from registered_locations
cross join intervals
where operator_account
