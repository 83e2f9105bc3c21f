-- One row per location and hour with weight and with published totals: its share of those.
-- The operator's odd cents turn on every location's remainder, so here each share is rounded by itself.
with totals as (
    select
        hour_end,
        (sum(pool_amount) over shared)::decimal(18, 2) as pool_amount,
        -- Where weights have 3 decimals, this undoes the rounding of the published MWh.
        (sum(if(is_fine, r6(intervals_per_hour * pool_mwh), r3(intervals_per_hour * pool_mwh))) over shared)
        ::decimal(18, 6) as pool_sum_mw
    from published_totals
    inner join pool using (pool)
    window shared as (partition by if(is_daily and not is_rate, null, hour_end))
)

select
    location,
    hour_end,
    pool_amount,
    weight_sum_mw,
    pool_sum_mw,
    null::integer as cents_left,
    null::integer as place,
    share_of(pool_amount, weight_sum_mw, pool_sum_mw) as amount
from weights
inner join totals using (hour_end)
where weight_sum_mw > 0 and pool_sum_mw > 0
