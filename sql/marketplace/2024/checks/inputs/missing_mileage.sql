-- One row per resource with cleared regulation and no mileage row, on a day that has some.
with lacking as (
    select distinct
        location,
        interval_end as period_end
    from reserves
    anti join mileage using (location, interval_end, product)
    where product in ('regulation_up', 'regulation_down') and mw > 0 and exists (from mileage)
)

select * from count_by_location(lacking, 'interval', 'regulation with no mileage row')
