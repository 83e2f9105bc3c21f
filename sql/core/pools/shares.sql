-- One row per location and hour with weight: its share of minus the sum of a pool's lines, so that the pool adds up
-- to 0.00. It is run for each allocation, with that one's `pool`, `pool_lines` and `weights`.
with amounts as (
    select
        if(is_daily, 0, epoch_ms(hour_end)) as period,
        -sum(amount)::decimal(18, 2) as pool_amount
    from pool_lines
    cross join pool
    group by all
),

periods as (
    select
        weights.*,
        is_daily,
        if(is_daily, 0, epoch_ms(hour_end)) as period
    from weights
    cross join pool
),

weighted as (
    select
        period as pool,
        coalesce(pool_amount, 0) as pool_amount,
        location,
        hour_end,
        weight_sum_mw as weight
    from periods
    left join amounts using (period)
    where not is_daily or amounts.pool_amount <> 0
)

select
    * exclude (weight, pool_weight),
    weight as weight_sum_mw,
    pool_weight as pool_sum_mw
from allocate(weighted)
