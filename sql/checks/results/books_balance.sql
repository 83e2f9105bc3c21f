-- One row per pool and hour, or per pool if it balances by the day: how many cents its lines are from 0.00.
-- Each line counts as it will be stored, in whole cents.
with sums as (
    select
        pool,
        if(balances = 'hour', hour_end, null) as pool_hour_end,
        sum(amount::decimal(18, 2)) as total
    from charges
    left join charge_types using (charge_type)
    group by all
)

select
    (abs(total) * 100)::bigint as measure,
    concat(
        'the lines of the pool ', pool, ' in the ', coalesce('hour ending ' || market_time(pool_hour_end), 'day'),
        ' add up to ', total, '; expected 0.00'
    ) as detail
from sums
