-- One row per location and hour with a price for a long gap: the greater of its zone's costs. Attachment AE 4.4(d).
select
    location,
    hour_end,
    -- `greatest` passes over a blank cost, as it should here.
    greatest(procured_cost, produced_cost) as stand_in,
    'zone_cost' as stand_in_source
from registered_locations
inner join zone_costs using (zone)
