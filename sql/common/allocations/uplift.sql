-- One row per location and hour with energy. Attachment AE 5.6.
select
    location,
    hour_end,
    amount
from uplift_shares
