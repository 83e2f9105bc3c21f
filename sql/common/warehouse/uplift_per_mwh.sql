-- One row per hour: the uplift, and what it comes to for each MWh that carries it.
select
    operating_day,
    hour_end,
    uplift_amount,
    uplift_mwh,
    case when uplift_mwh > 0 then r4(times(uplift_amount, 100), times(uplift_mwh, 100)) end as uplift_rate
from allocation_totals
