-- One row per feed that every day should have, because its absence would settle as 0 MW. For the checks.
select 'schedules' as feed
