-- One row per location and hour: what the hour's other lines leave over, and who carries it. Attachment AE 5.6.
with left_over as (
    select
        hour_end,
        -sum(amount)::decimal(18, 2) as uplift_amount
    from direct_lines
    anti join separate_pools using (charge_type)
    group by all
)

select
    location,
    hour_end,
    coalesce(uplift_amount, 0) as uplift_amount,
    weight_sum_mw
from uplift_weights
left join left_over using (hour_end)
