-- One row per feed and unregistered location that rows of the day name, with the first such row.
select
    location,
    count(*) as measure,
    concat('not registered, but named by ', counted(count(*), 'row'), ' of ', feed) as detail,
    concat(feed, sum(row_hash)) as fingerprint,
    arg_min(source_id, (line, source_id)) as source_id,
    min(line) as line
from location_mentions
anti join registered_locations using (location)
group by location, feed
