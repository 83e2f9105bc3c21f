-- One row per resource or load with an hour that has neither a meter row nor 12 good readings.
with unmeasured as (
    select
        location,
        hour_end as period_end
    from hourly_quantities
    where actual_mwh is null
)

select * from count_by_location(unmeasured, 'hour', 'no meter row and fewer than 12 good readings')
