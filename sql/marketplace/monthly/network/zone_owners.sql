-- One row per zone and transmission owner: the requirement in force on the month's first day, and the zone's in all.
with in_force as (
    select
        zone,
        participant,
        arg_max(annual_amount, effective_from) as annual_amount
    from revenue_requirements
    cross join settled_month
    where effective_from <= first_day
    group by all
)

select
    *,
    (sum(annual_amount) over (partition by zone))::decimal(18, 2) as zone_requirement
from in_force
where annual_amount > 0
