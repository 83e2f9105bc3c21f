-- One row per location with estimated prices. The measure is their percentage in the whole market.
with expected as (
    select
        location,
        interval_end as period_end,
        is_estimated and price is not null as is_missing
    from location_prices
)

select * from coverage_by_location(expected, 'estimated price')
