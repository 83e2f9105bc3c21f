-- One row per hour, on the operator's account: minus what it balances.
select
    location,
    hour_end,
    -sum(total)::decimal(18, 2) as amount
from operator_items
where charge_type = 'auction_fund' and location is not null
group by location, hour_end
