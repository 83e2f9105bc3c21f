-- One row per firm reservation. Schedule 7.
select
    participant,
    reservation_id as reference,
    amount
from reservation_charges
where firmness = 'firm'
