-- One row per feed that every day should have, because its absence would settle as 0 MW. For the checks.
select 'day_ahead' as feed
union
select unnest(['day_ahead_reserves', 'reserves']) as feed from registered_locations
where kind = 'resource'
union
select 'schedules' as feed from registered_locations
where kind = 'interface'
