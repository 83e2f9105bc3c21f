-- One row per resource and hour whose meter and telemetry have opposite signs: the smaller of the two, in MW.
select
    location,
    least(abs(mwh), ratio(abs(telemetry_sum_mw), readings)) as measure,
    format(
        'meter {} MWh, but mean telemetry {} MW, in the hour ending {}',
        mwh::text, r3(telemetry_sum_mw, readings)::text, market_time(hour_end)
    ) as detail,
    source_id,
    line
from meter
inner join hourly_telemetry using (location, hour_end)
semi join resource_hours using (location, hour_end)
where sign(mwh) * sign(telemetry_sum_mw) < 0
