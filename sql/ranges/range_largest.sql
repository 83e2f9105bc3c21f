-- One row per day, location and charge type that is paid for deviating, or that is always a credit.
select
    list,
    operating_day,
    participant,
    location,
    charge_type,
    count(*) as lines,
    sum(amount)::decimal(18, 2) as total
from charges
inner join listed_types using (charge_type)
group by all
