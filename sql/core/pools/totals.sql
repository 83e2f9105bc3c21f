-- One row per hour: what a pool's `shares` add up to, and what else it has `published`.
-- A participant needs these to work out its own.
with hours as (
    select distinct hour_end from intervals
)

select
    pool,
    hour_end,
    coalesce(sum(amount), 0)::decimal(18, 2) as pool_amount,
    r6(coalesce(sum(weight_sum_mw), 0), any_value(intervals_per_hour)) as pool_mwh,
    any_value(pool_reference) as pool_reference,
    coalesce(any_value(is_fallback), false) as is_fallback
from hours
cross join pool
left join shares using (hour_end)
left join published using (hour_end)
group by pool, hour_end
