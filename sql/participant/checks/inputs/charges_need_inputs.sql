-- One row that lists the charges which a participant's resources go without, while it has never sent their plans.
with charges as (
    select concat(charge_type, ' (needs ', string_agg(feed, ' and ' order by feed), ')') as charge
    from lacking_feeds
    group by charge_type
)

select
    count(*) as measure,
    'left out: ' || string_agg(charge, ', ' order by charge) as detail
from charges
where exists (from resource_hours) and 'resource_plans' in (select lacking.feed from lacking_feeds as lacking)
having count(*) > 0
