-- One row per reservation and week: its cost so far within the weekly cap, less the same at the end of the month
-- before. Schedules 7(2) and 8(2). Rates that begin in mid-week cap that week from their first day.
with caps as (
    select
        zone,
        firmness,
        date_trunc('week', day)::date as week,
        arg_min(weekly_rate, day) as monday_rate
    from posted_rates
    group by all
),

weeks as (
    select
        reservation_id,
        participant,
        firmness,
        zone,
        week,
        is_capped,
        if(is_capped, monday_rate, null) as weekly_cap_rate,
        sum(day_cost)::decimal(24, 9) as cost_so_far,
        max(highest_mw) as highest_mw,
        sum(if(day < first_day, day_cost, 0))::decimal(24, 9) as earlier_cost,
        max(if(day < first_day, highest_mw, 0)) as earlier_highest_mw
    from reservation_days
    left join caps using (zone, firmness, week)
    cross join settled_month
    group by all
)

select
    *,
    least(cost_so_far, times(highest_mw, weekly_cap_rate)::decimal(24, 9))
    - least(earlier_cost, times(earlier_highest_mw, weekly_cap_rate)::decimal(24, 9)) as week_cost
from weeks
