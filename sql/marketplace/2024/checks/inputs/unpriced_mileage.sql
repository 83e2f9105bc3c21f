-- One row per resource with mileage that lacks its factor or its price.
with lacking as (
    select distinct
        location,
        interval_end as period_end
    from mileage_intervals
    where mileage_rate is null
)

select * from count_by_location(lacking, 'interval', 'no row of mileage_factors, or no mileage_price in its zone,')
