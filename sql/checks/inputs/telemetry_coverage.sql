-- One row per resource that lacks readings. The measure is the percentage lacking in the whole market.
with expected as (
    select
        location,
        interval_end as period_end,
        telemetry_mw is null as is_missing
    from resource_hours
    inner join intervals using (hour_end)
    left join good_telemetry using (location, interval_end)
    where status <> 'offline' and not is_calculated
)

select * from coverage_by_location(expected, 'no good reading')
