-- One row per location and hour: its share of what the other lines leave over. Attachment AE 5.6.
with shares as (
    select
        hour_end as pool,
        uplift_amount as pool_amount,
        location,
        hour_end,
        weight_sum_mw as weight
    from uplift_shares
)

select
    location,
    hour_end,
    amount
from allocate(shares)
