-- One row per location and hour with energy: its share of what the hour's other lines leave over. Attachment AE 5.6.
with left_over as (
    select
        hour_end,
        -sum(amount)::decimal(18, 2) as uplift_amount
    from direct_lines
    anti join separate_pools using (charge_type)
    group by all
),

shares as (
    select
        hour_end as pool,
        coalesce(uplift_amount, 0) as pool_amount,
        location,
        hour_end,
        weight_sum_mw as weight
    from uplift_weights
    left join left_over using (hour_end)
)

select
    * exclude (pool_amount, weight, pool_weight),
    pool_amount as uplift_amount,
    weight as weight_sum_mw,
    pool_weight as pool_sum_mw
from allocate(shares)
