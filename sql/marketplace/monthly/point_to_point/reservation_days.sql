-- One row per reservation and day: what its increments cost, within the daily cap of hourly service. Schedule 8(2).
with rated as (
    select
        *,
        case increment
            when 'monthly' then monthly_rate
            when 'weekly' then weekly_rate
            when 'daily' then daily_rate
            when 'hourly' then hourly_rate
        end as posted_rate,
        coalesce(agreed_rate, posted_rate) as capacity_rate,
        if(increment = 'hourly', daily_rate, null) as daily_cap_rate
    from reserved_increments
    inner join reservation_zones using (reservation_id)
    left join posted_rates using (zone, firmness, day)
)

select
    *,
    least(times(increment_mw, capacity_rate), times(highest_mw, daily_cap_rate))::decimal(24, 9) as day_cost
from rated
