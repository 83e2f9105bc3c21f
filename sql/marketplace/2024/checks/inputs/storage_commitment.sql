-- One row per commitment of storage that covers some of the day.
select distinct
    location,
    1 as measure,
    concat(commitment_id, ' earns no make-whole payment, since the resource is storage') as detail
from commitments
inner join registered_locations using (location)
inner join intervals on covers(start_time, end_time, interval_start, interval_end)
where resource_type = 'storage' and commitments.kind <> 'self'
