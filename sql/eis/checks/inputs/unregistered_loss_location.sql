-- One row per transmission owner, or location that losses were delivered to, that is not registered.
select
    location,
    count(*) as measure,
    concat('not registered, but named for the losses of the transaction ', min(transaction_id)) as detail
from through_losses
anti join registered_locations using (location)
group by location
