-- One row per line of the compared statements or of the versions chosen for them. It is compared, unless `why_not`.
with shared_hours as (
    select
        run_id,
        pool,
        hour_end
    from our_pools
    where pool_mwh > 0 or pool_amount = 0
),

shared_days as (
    select
        run_id,
        pool,
        count(*) as hours_shared
    from shared_hours
    group by all
),

lines as (
    select * from paired_lines
    where run_id is null or (run_id, stage) in (select (chosen.run_id, chosen.stage) from chosen_versions as chosen)
)

select
    lines.*,
    version,
    coalesce(is_carried, false) as is_carried,
    case
        when run_id is null then 'we have not settled their day'
        when
            needs_whole_market
            or (pool is not null and hour_end is not null and shared_hours.pool is null)
            or (pool is not null and hour_end is null and coalesce(hours_shared, 0) < hours)
            then 'they need the whole market''s figures'
        when our_amount is null then 'they need ' || lacking
    end as why_not
from lines
left join versions using (operating_day, run_id)
left join carried_charges using (charge_type)
left join charge_rules using (run_id, charge_type)
left join shared_hours using (run_id, pool, hour_end)
left join shared_days using (run_id, pool)
