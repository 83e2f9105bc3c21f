-- One row per reservation and day on which any of its increments starts: their MW, added up. Service with a weekly cap
-- has rows from the Monday of the month's first week.
with spans as (
    select
        reservations.*,
        increment in ('hourly', 'daily') as is_capped,
        greatest(start_time::date, if(is_capped, date_trunc('week', first_day)::date, first_day)) as from_day,
        least((end_time - interval 1 second)::date, last_day) as to_day
    from reservations
    cross join settled_month
),

days as (
    select
        *,
        unnest(generate_series(from_day, to_day, interval 1 day))::date as day
    from spans
),

counted as (
    select
        *,
        epoch_ms(least(end_time, (day + 1)::timestamptz)) - epoch_ms(greatest(start_time, day::timestamptz)) as ms,
        case increment
            when 'hourly' then ms // 3600000
            when 'daily' then 1
            when 'weekly' then if((day - start_time::date) % 7 = 0, 1, 0)
            when 'monthly' then if(dayofmonth(day) = 1, 1, 0)
        end as increments
    from days
)

select
    reservation_id,
    participant,
    firmness,
    increment,
    agreed_rate,
    is_capped,
    day,
    date_trunc('week', day)::date as week,
    sum(mw * increments::integer)::decimal(14, 3) as increment_mw,
    max(mw) as highest_mw
from counted
where increments > 0
group by all
