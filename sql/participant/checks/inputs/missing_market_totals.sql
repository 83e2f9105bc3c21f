-- One row for the allocations with hours whose totals are absent, or share an amount over no weight.
-- Also one per published pool that no allocation pays for.
with hours as (
    select distinct hour_end from intervals
),

lacking as (
    select
        charge_type,
        pays_for,
        count(*) as hours_lacking,
        min(hours.hour_end) as first_hour_end
    from hours
    cross join charge_types
    left join published_totals on pays_for = published_totals.pool and hours.hour_end = published_totals.hour_end
    where pays_for is not null and (pool_mwh is null or (pool_mwh = 0 and pool_amount <> 0))
    group by charge_type, pays_for
)

select
    hours_lacking as measure,
    concat(
        string_agg(charge_type, ', ' order by charge_type), if(count(*) = 1, ' is', ' are'), ' left out of ',
        counted(hours_lacking, 'hour'), ', from the one ending ', market_time(first_hour_end),
        ': there are no totals to share by for ', string_agg(pays_for, ', ' order by charge_type)
    ) as detail
from lacking
group by hours_lacking, first_hour_end
union all
select
    count(*) as measure,
    concat('the pool ', pool, ' has totals, but no rule here shares it out; copy the rules of the operator') as detail
from published_totals
anti join charge_types on published_totals.pool = charge_types.pays_for
where pool_amount <> 0
group by pool
