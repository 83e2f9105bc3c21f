-- One row per day, per participant and per charge type, and per day with each of the other two. A column that a
-- row is not grouped by is blank.
with sums as (
    select
        operating_day,
        participant,
        charge_type,
        sum(positive_part(amount)) as charged,
        sum(amount) as total
    from charges
    group by all
)

select
    operating_day,
    participant,
    charge_type,
    sum(charged)::decimal(18, 2) as charged,
    sum(total - charged)::decimal(18, 2) as credited,
    sum(total)::decimal(18, 2) as total
from sums
group by
    grouping sets (
        (operating_day), (participant), (charge_type), (operating_day, participant), (operating_day, charge_type)
    )
