-- One row per version, location and period of the energy that settles in real time: its meter, position and price.
with periods as (
    select
        operating_day,
        run_id,
        location,
        'real_time_energy' as charge_type,
        hour_end as own_hour,
        interval_end as period_end,
        12 as per_hour,
        billable_mw as meter_mw,
        day_ahead_mw as position_mw,
        price
    from our_intervals
    union all
    select
        operating_day,
        run_id,
        location,
        'imbalance_energy' as charge_type,
        hour_end as own_hour,
        hour_end as period_end,
        1 as per_hour,
        actual_mwh as meter_mw,
        scheduled_mwh as position_mw,
        lip as price
    from our_hours
    inner join our_hourly_prices using (operating_day, run_id, location, hour_end)
)

select
    periods.* exclude (operating_day),
    if(kind = 'resource', -1, 1) as direction
from periods
inner join our_locations using (run_id, location)
