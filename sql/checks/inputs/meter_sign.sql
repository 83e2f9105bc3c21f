-- One row per resource and hour whose meter and telemetry have opposite signs: the smaller of the two, in MW.
with metered as (
    select
        location,
        hour_end,
        feed,
        sum(mw) as meter_sum_mw,
        count(*) as meter_rows,
        arg_min(source_id, line) as source_id,
        min(line) as line
    from meter_readings
    group by location, hour_end, feed
    -- A few 5-minute rows say nothing of the whole hour.
    having feed = 'meter' or count(*) = 12
)

select
    location,
    least(ratio(abs(meter_sum_mw), meter_rows), ratio(abs(telemetry_sum_mw), readings)) as measure,
    concat(
        feed, ' ', r3(meter_sum_mw, meter_rows), ' MW, but mean telemetry ', r3(telemetry_sum_mw, readings),
        ' MW, in the hour ending ', market_time(hour_end)
    ) as detail,
    source_id,
    line
from metered
inner join hourly_telemetry using (location, hour_end)
semi join resource_hours using (location, hour_end)
where (meter_sum_mw < 0) <> (telemetry_sum_mw < 0)
