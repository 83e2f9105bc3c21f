-- One row per balance group and period.
select
    location,
    hour_end,
    actual_mwh - scheduled_mwh as quantity_mwh,
    price,
    r2(times(actual_mwh - scheduled_mwh, price)) as amount
from imbalances
