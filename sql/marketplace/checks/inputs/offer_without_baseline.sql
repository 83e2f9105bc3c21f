-- One row per calculated demand response resource that is offered in an hour with no baseline.
with offered as (
    select
        location,
        hour_end as period_end
    from resource_hours
    semi join offers using (location, hour_end)
    anti join baselines using (location, hour_end)
    where is_calculated
)

select * from count_by_location(offered, 'hour', 'offered with no baseline')
