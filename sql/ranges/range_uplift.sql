-- One row per day: the whole market's uplift, and what it comes to for each MWh that carries it.
select
    operating_day,
    sum(uplift_amount)::decimal(18, 2) as uplift_total,
    sum(uplift_mwh)::decimal(18, 3) as mwh,
    case
        when sum(uplift_mwh) > 0 then r4(times(sum(uplift_amount), 100), times(sum(uplift_mwh), 100))
    end as uplift_rate
from allocation_totals
group by operating_day
