-- One row per location with a deviation charge or a bilateral schedule that lacks its price.
with deviations as (
    select
        location,
        interval_end as period_end
    from resource_deviations
    where is_out_of_tolerance and price is null
),

schedules_unpriced as (
    select distinct
        location,
        hour_end as period_end
    from bilateral_hours
    where mw <> 0 and price_sum is null
)

select * from count_by_location(deviations, 'interval', 'no price for its deviation')
union all
select * from count_by_location(schedules_unpriced, 'hour', 'no price for its bilateral schedule')
