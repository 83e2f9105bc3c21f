-- One row per location and participant, over the days on which it had the location.
with customer_hours as (
    select
        location,
        participant,
        coalesce(schedules.mwh, 0) as scheduled_mwh,
        shortfall(kind, meter.mwh, scheduled_mwh) as short_mwh
    from location_days
    inner join hours using (day)
    left join meter using (location, hour_end)
    left join schedules using (location, hour_end)
    where not operator_account
)

select
    location,
    participant,
    sum(up_to(tariff.band1, short_mwh, scheduled_mwh))::decimal(14, 3) as band1_mwh,
    count(*) - count(short_mwh) as unmetered_hours,
    (select r4(sum(price), count(*)) from incremental_costs) as mean_cost
from customer_hours
cross join tariff
group by location, participant
