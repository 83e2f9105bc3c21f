-- One row per mileage row of a registered location: the regulation cleared, its factor, and the price of movement.
with factors as (
    select
        product,
        arg_max(factor, effective_from) as factor
    from mileage_factors
    group by product
)

select
    location,
    interval_end,
    hour_end,
    product,
    zone,
    factor,
    coalesce(reserves.mw, 0) as reserve_mw,
    mileage.mw as mileage_mw,
    mileage_price,
    valued(valued(reserve_mw, factor)::decimal(20, 9) - mileage_mw, mileage_price) as mileage_rate
from mileage
inner join intervals using (interval_end)
inner join registered_locations using (location)
left join reserves using (location, interval_end, product)
left join reserve_prices using (zone, interval_end, product)
left join factors using (product)
