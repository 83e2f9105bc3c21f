-- One row per resource and hour: its plan, its tolerance, and whether it is a non-dispatchable VER.
-- Attachment AE 4.1.2.5, 6.4.1.
select
    resource_hours.*,
    urd_tolerance(if(resource_type = 'block_demand_response', max_mw, limit_mw), tariff.urd) as tolerance_mw,
    resource_type = 'intermittent' and not coalesce(dispatchable, status = 'available') as is_non_dispatchable
from resource_hours
cross join tariff
