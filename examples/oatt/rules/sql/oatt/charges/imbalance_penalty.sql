-- One row per location and hour.
select
    location,
    hour_end,
    r2(times(abs(band2_mwh) * tariff.band2.penalty + abs(band3_mwh) * tariff.band3.penalty, abs(price))) as amount
from deviations
cross join tariff
