-- One row per balance group and period. A missing reading or price stays null, and the gate finds it.
select
    groups.location,
    intervals.hour_end,
    meter.mwh as actual_mwh,
    coalesce(schedules.mwh, 0) as scheduled_mwh,
    imbalance_prices.price,
    exists(
        select 1 from waivers
        where waivers.location = groups.location and covers(start_time, end_time, interval_start, intervals.interval_end)
    ) as is_waived
from registered_locations as groups
cross join intervals
left join meter using (location, interval_end)
left join schedules using (location, interval_end)
left join imbalance_prices using (interval_end)
where not operator_account
