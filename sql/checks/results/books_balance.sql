-- One row per hour, and per separate pool, each of which must add up to 0.00: how many cents it is off.
-- Each line counts as it will be stored, in whole cents.
with sums as (
    select
        pool,
        if(pool is null, hour_end, null) as pool_hour_end,
        sum(amount::decimal(18, 2)) as total
    from charges
    left join separate_pools using (charge_type)
    group by all
)

select
    (abs(total) * 100)::bigint as measure,
    concat(
        coalesce(pool, 'the lines of the hour ending ' || market_time(pool_hour_end)),
        ' add up to ', total, '; expected 0.00'
    ) as detail
from sums
