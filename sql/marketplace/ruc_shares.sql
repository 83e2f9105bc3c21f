-- One row per location and hour with volume: its share of the day's make-whole payments. Attachment AE 8.6.7.
with shares as (
    select
        'the day' as pool,
        (select -sum(amount)::decimal(18, 2) from ruc_make_whole) as pool_amount,
        location,
        hour_end,
        volume_sum_mw as weight
    from ruc_volumes
    where pool_amount <> 0
)

select
    * exclude (pool_amount, weight, pool_weight),
    pool_amount as ruc_amount,
    weight as volume_sum_mw,
    pool_weight as pool_sum_mw
from allocate(shares)
