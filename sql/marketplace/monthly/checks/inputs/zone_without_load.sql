-- One row per zone with a revenue requirement, and no network load with any weight to recover it from.
select distinct
    1 as measure,
    concat('no network load bears the ', r2(zone_requirement, 12), ' of the zone ', zone) as detail
from zone_owners
anti join network_shares using (zone)
