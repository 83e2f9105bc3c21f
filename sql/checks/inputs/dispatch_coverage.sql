-- One row per available resource that lacks dispatch. The measure is the percentage lacking in the whole market.
with expected as (
    select
        location,
        interval_end as period_end,
        mw is null as is_missing
    from resource_hours
    inner join intervals using (hour_end)
    left join dispatch using (location, interval_end)
    where status = 'available'
)

select * from coverage_by_location(expected, 'no dispatch')
