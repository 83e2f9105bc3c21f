-- One row per location and hour: bands 2 and 3, at cost.
select
    location,
    hour_end,
    band2_mwh + band3_mwh as quantity_mwh,
    price,
    r2(times(quantity_mwh, price)) as amount
from deviations
