-- One row per day with make-whole payments: what they cost for each MWh of the volume that bears them.
select
    operating_day,
    max(ruc_amount) as ruc_amount,
    r6(max(pool_sum_mw), 12) as ruc_mwh,
    r4(times(max(ruc_amount), 12000), times(max(pool_sum_mw), 1000)) as ruc_rate
from ruc_shares
group by operating_day
