-- One row per zone, firmness and day from the Monday of the month's first week: the rates in force, side by side.
with days as (
    select unnest(generate_series(date_trunc('week', first_day), last_day, interval 1 day))::date as day
    from settled_month
)

select
    zone,
    firmness,
    day,
    arg_max(rate, effective_from) filter (where increment = 'monthly') as monthly_rate,
    arg_max(rate, effective_from) filter (where increment = 'weekly') as weekly_rate,
    arg_max(rate, effective_from) filter (where increment = 'daily') as daily_rate,
    arg_max(rate, effective_from) filter (where increment = 'hourly') as hourly_rate
from days
inner join transmission_rates on effective_from <= day
group by zone, firmness, day
