-- One row per non-firm reservation. Schedule 8.
select
    participant,
    reservation_id as reference,
    amount
from reservation_charges
where firmness = 'non_firm'
