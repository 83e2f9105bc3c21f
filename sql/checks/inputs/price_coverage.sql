-- One row per location with estimated prices. The measure is their percentage in the whole market.
with expected as (
    select
        location,
        hour_end,
        count(price) as missing
    from location_hours
    left join estimated_prices using (location, hour_end)
    group by all
)

select * from coverage_by_location(expected, 'estimated price')
