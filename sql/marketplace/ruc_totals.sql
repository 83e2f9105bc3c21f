-- One row per hour that bears make-whole payments.
select
    hour_end,
    sum(amount) as ruc_amount,
    sum(volume_sum_mw) as ruc_sum_mw
from ruc_shares
group by all
