-- One row per day, location and charge type: its lines that are paid for deviating, and those that are credits.
-- The largest of each list and charge type has `place` 1.
with listed as (
    select
        'deviations' as list,
        *
    from charges
    semi join deviation_types using (charge_type)
    union all
    select
        'credits' as list,
        *
    from charges
    where amount < 0
)

select
    list,
    operating_day,
    participant,
    location,
    charge_type,
    count(*) as lines,
    sum(amount)::decimal(18, 2) as total,
    row_number() over (partition by list, charge_type order by abs(total) desc, operating_day asc, location asc)
        as place
from listed
group by list, operating_day, participant, location, charge_type
