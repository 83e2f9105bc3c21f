-- One row per resource or load with an interval that nothing measures.
with unmeasured as (
    select
        location,
        interval_end as period_end
    from billable_intervals
    where billable_source is null
)

select * from count_by_location(unmeasured, 'interval', 'no meter row and no good reading')
