-- One row per participant with a line.
select
    participant,
    sum(amount)::decimal(18, 2) as total,
    null::text as note
from charges
group by participant
