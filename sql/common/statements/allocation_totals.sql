-- One row per hour: what was shared out, and over how much energy. A participant needs these to check its shares.
with hours as (
    select distinct hour_end from intervals
),

uplift_totals as (
    select
        hour_end,
        sum(amount) as uplift_amount,
        sum(weight_sum_mw) as uplift_sum_mw
    from uplift_shares
    group by all
)

select
    hour_end,
    coalesce(uplift_amount, 0) as uplift_amount,
    r6(coalesce(uplift_sum_mw, 0), 12) as uplift_mwh,
    coalesce(ruc_amount, 0) as ruc_amount,
    r6(coalesce(ruc_sum_mw, 0), 12) as ruc_mwh
from hours
left join uplift_totals using (hour_end)
left join ruc_totals using (hour_end)
