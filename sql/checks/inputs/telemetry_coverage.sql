-- One row per resource that lacks readings. The measure is the percentage lacking in the whole market.
with expected as (
    select
        location,
        hour_end,
        12 - coalesce(readings, 0) as missing
    from telemetered_hours
    left join hourly_telemetry using (location, hour_end)
    where status <> 'offline'
)

select * from coverage_by_location(expected, 'no good reading')
