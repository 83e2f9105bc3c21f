-- One row per commitment of a registered resource. It is live unless it was cancelled. Those of storage earn nothing.
select
    commitments.*,
    cancelled_at is null as is_live,
    first_interval_end(start_time) as first_interval_end
from commitments
inner join registered_locations using (location)
where registered_locations.kind = 'resource' and resource_type <> 'storage'
