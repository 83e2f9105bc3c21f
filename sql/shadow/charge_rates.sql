-- One row per version, allocation and hour whose lines rest on a published rate.
select
    run_id,
    charge_type,
    hour_end as own_hour,
    nullif(r6(pool_amount, pool_mwh::decimal(15, 4)), 0) as rate
from our_pools
inner join charge_rules using (run_id, pool)
where pool_mwh = rated_mwh()
