-- One row per resource or load with an hour that settles on telemetry.
with estimated as (
    select
        location,
        hour_end as period_end
    from estimated_quantities
)

select * from count_by_location(estimated, 'hour', 'telemetry stands in for the meter')
