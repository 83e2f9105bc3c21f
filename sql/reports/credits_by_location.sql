-- One row per location and charge type that is always a credit.
select
    participant,
    location,
    charge_type,
    count(*) as hours,
    sum(amount) as amount
from charges
inner join charge_types using (charge_type)
where sign = 'credit'
group by all
