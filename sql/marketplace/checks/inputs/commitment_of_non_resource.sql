-- One row per commitment of a load, interface or virtual location in the day, which no rule reads.
select
    location,
    count(*) as measure,
    concat('a location of kind ', kind, ' has ', counted(count(*), 'commitment')) as detail
from location_mentions
inner join registered_locations using (location)
where feed = 'commitments' and kind <> 'resource'
group by location, kind
