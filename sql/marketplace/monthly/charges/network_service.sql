-- One row per network load and participant. Schedule 9.
select
    participant,
    location as reference,
    sum(amount)::decimal(18, 2) as amount
from network_shares
group by all
