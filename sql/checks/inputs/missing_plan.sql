-- One row per resource with an hour that has no plan. A participant that has never sent plans needs none:
-- `charges_need_inputs` lists the charges that it then goes without.
with unplanned as (
    select
        location,
        hour_end as period_end
    from resource_hours
    where status is null and 'resource_plans' not in (select lacking.feed from lacking_feeds as lacking)
)

select * from count_by_location(unplanned, 'hour', 'no plan')
