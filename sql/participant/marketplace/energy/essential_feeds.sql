-- As in a market's store, except that one participant often clears no reserve all day.
select 'day_ahead' as feed
union
select 'reserves' as feed from day_ahead_reserves
union
select 'schedules' as feed from registered_locations
where kind = 'interface'
