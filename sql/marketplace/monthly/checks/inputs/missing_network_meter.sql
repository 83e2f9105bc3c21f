-- One row per network load that lacks a meter row in an hour in which it is registered.
with lacking as (
    select
        location,
        hour_end as period_end
    from network_hours
    where mwh is null
)

select * from count_by_location(lacking, 'hour', 'no meter row')
