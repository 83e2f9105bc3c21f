-- One row per allocation with hours whose totals are absent, or share an amount over no weight.
with hours as (
    select distinct hour_end from intervals
)

select
    count(*) as measure,
    concat(
        charge_type, ' is left out of ', counted(count(*), 'hour'), ', from the one ending ',
        market_time(min(hour_end)), ': the pool ', pool, ' has no totals to share by'
    ) as detail
from hours
cross join charge_types
left join published_totals using (pool, hour_end)
where pays_for is not null and (pool_mwh is null or (pool_mwh = 0 and pool_amount <> 0))
group by charge_type, pool
