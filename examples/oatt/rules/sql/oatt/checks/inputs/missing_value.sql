-- One row per location with hours that lack a reading or a cost.
with lacking as (
    select
        location,
        hour_end as period_end
    from deviations
    where actual_mwh is null or price is null
)

select * from count_by_location(lacking, 'hour', 'no reading or no cost')
