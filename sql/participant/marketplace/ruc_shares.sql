-- One row per location and hour with volume and with published totals. Attachment AE 8.6.7.
with whole_day as (
    select
        sum(ruc_amount)::decimal(18, 2) as ruc_amount,
        (12 * sum(ruc_mwh))::decimal(18, 6) as pool_sum_mw
    from market_totals
)

select
    location,
    hour_end,
    ruc_amount,
    volume_sum_mw,
    pool_sum_mw,
    null::integer as cents_left,
    null::integer as place,
    share_of(ruc_amount, volume_sum_mw, pool_sum_mw) as amount
from ruc_volumes
semi join market_totals using (hour_end)
cross join whole_day
where volume_sum_mw > 0 and pool_sum_mw > 0
