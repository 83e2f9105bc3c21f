-- One row per location and charge type: its lines that are credits. The largest of each charge type has `place` 1.
select
    participant,
    location,
    charge_type,
    count(*) as hours,
    sum(amount) as amount,
    row_number() over (partition by charge_type order by sum(charges.amount), location) as place
from charges
where amount < 0
group by participant, location, charge_type
