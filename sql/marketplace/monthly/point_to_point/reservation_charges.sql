-- One row per reservation: its month, rounded once.
select
    reservation_id,
    participant,
    firmness,
    zone,
    r2(sum(week_cost)::decimal(24, 9)) as amount
from reservation_weeks
group by all
