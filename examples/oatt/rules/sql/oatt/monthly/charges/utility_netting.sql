-- One row: the utility takes the other side.
select distinct
    participant,
    location as reference,
    (select -coalesce(sum(amount), 0)::decimal(18, 2) from netted_imbalance) as amount
from location_days
where operator_account
