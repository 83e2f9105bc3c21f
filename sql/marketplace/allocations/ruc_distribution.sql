-- One row per location and hour with volume. Attachment AE 8.6.7.
select
    location,
    hour_end,
    r3(volume_sum_mw, 12) as quantity_mwh,
    amount
from ruc_shares
