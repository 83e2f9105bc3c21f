-- One row per location, period and kind of value that its lines rest on and that is marked as an estimate.
-- A value that is no location's own is taken for a price, and bears on all. A market may override this.
select distinct
    location,
    hour_end,
    if(location = subject, 'quantity', 'price') as estimate
from marked_estimates
inner join registered_locations
    on location = subject or subject is null or subject not in (select locations.location from locations)
