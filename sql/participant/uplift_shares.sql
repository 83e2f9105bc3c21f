-- One row per location and hour with energy and with published totals. Attachment AE 5.6.
-- The operator's odd cents turn on every location's remainder, so here each share is rounded by itself.
select
    location,
    hour_end,
    uplift_amount,
    weight_sum_mw,
    12 * uplift_mwh as pool_sum_mw,
    null::integer as cents_left,
    null::integer as place,
    share_of(uplift_amount, weight_sum_mw, pool_sum_mw) as amount
from uplift_weights
inner join market_totals using (hour_end)
where weight_sum_mw > 0 and uplift_mwh > 0
