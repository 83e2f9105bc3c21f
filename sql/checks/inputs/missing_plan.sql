-- One row per resource with an hour that has no plan.
with unplanned as (
    select
        location,
        hour_end as period_end
    from resource_hours
    where status is null
)

select * from count_by_location(unplanned, 'hour', 'no plan')
