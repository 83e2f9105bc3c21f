-- One row per customer's location and hour. A missing reading or cost stays null, and the gate finds it.
select
    location,
    hour_end,
    price,
    meter.mwh as actual_mwh,
    coalesce(schedules.mwh, 0) as scheduled_mwh,
    shortfall(kind, actual_mwh, scheduled_mwh) as short_mwh,
    up_to(tariff.band1, short_mwh, scheduled_mwh) as band1_mwh,
    if(kind = 'intermittent', 0, short_mwh - up_to(tariff.band2, short_mwh, scheduled_mwh)) as band3_mwh,
    short_mwh - band1_mwh - band3_mwh as band2_mwh
from registered_locations
cross join intervals
cross join tariff
left join meter using (location, hour_end)
left join schedules using (location, hour_end)
left join incremental_costs using (hour_end)
where not operator_account
