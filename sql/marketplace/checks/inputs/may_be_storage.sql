-- One row per generator with a negative award.
with charging as (
    select
        location,
        hour_end as period_end
    from day_ahead
    inner join registered_locations using (location)
    where kind = 'resource' and resource_type = 'generator' and mw < 0
)

select * from count_by_location(charging, 'hour', 'a generator with a negative award')
