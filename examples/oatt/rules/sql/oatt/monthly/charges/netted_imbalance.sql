-- One row per location and participant.
select
    participant,
    location as reference,
    band1_mwh as quantity_mwh,
    mean_cost as price,
    r2(times(band1_mwh, mean_cost)) as amount
from netted_months
