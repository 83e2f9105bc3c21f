-- One row per resource and hour of an EIS day under a directive: the formula, the cap and the credit, all positive.
with hourly as (
    select
        operating_day,
        location,
        hour_end,
        r2(sum(formula_rate), 12) as formula_amount,
        r2(sum(cap_rate), 12) as cap_amount,
        count(*) filter (where credit_rate < formula_rate) as capped_intervals
    from oome_intervals
    group by all
),

credits as (
    select * from charges
    where charge_type = 'oome_credit'
)

select
    operating_day,
    participant,
    hourly.* exclude (operating_day),
    coalesce(-amount, 0) as credit_amount
from hourly
inner join registered_locations using (operating_day, location)
left join credits using (operating_day, participant, location, hour_end)
