-- One row per resource and interval in which some rule may look at its offer curve. Most intervals have none.
select
    *,
    day_ahead_mw > 0 and is_online and status <> 'available' and not is_storage as is_undispatchable,
    has_ruc and not is_online and not is_decommitted as has_missed_ruc
from resource_deviations
where earns_out_of_merit or has_ruc or is_undispatchable
