-- One row per allocation with hours whose totals are absent, or share an amount over no weight.
with hours as (
    select distinct hour_end from intervals
)

select
    count(*) as measure,
    concat(
        charge_type, ' is left out of ', counted(count(*), 'hour'), ', from the one ending ',
        market_time(min(hours.hour_end)), ': the pool ', pays_for, ' has no totals to share by'
    ) as detail
from hours
cross join charge_types
left join published_totals on pays_for = published_totals.pool and hours.hour_end = published_totals.hour_end
where pays_for is not null and (pool_mwh is null or (pool_mwh = 0 and pool_amount <> 0))
group by charge_type, pays_for
