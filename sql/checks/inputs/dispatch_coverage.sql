-- One row per available resource that lacks dispatch. The measure is the percentage lacking in the whole market.
with dispatched as (
    select
        location,
        hour_end,
        count(*) as found
    from dispatch
    inner join intervals using (interval_end)
    group by all
),

expected as (
    select
        location,
        hour_end,
        12 - coalesce(found, 0) as missing
    from resource_hours
    left join dispatched using (location, hour_end)
    where status = 'available'
)

select * from coverage_by_location(expected, 'no dispatch')
