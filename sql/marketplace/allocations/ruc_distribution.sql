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
    location,
    hour_end,
    r3(weight, 12) as quantity_mwh,
    amount
from allocate(shares)
