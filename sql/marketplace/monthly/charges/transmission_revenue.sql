-- One row per zone and transmission owner.
select
    participant,
    zone as reference,
    amount
from revenue_shares
