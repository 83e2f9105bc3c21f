-- Each location's widest gap between meter and full telemetry, as a percentage of the meter (or of 50 MWh).
with worst as (
    select
        *,
        100 * ratio(abs(12 * mwh - telemetry_sum_mw), 12 * greatest(abs(mwh), 50)) as measure
    from meter
    inner join hourly_telemetry using (location, hour_end)
    semi join registered_locations using (location)
    where readings = 12
    qualify row_number() over (partition by location order by measure desc, hour_end asc) = 1
)

select
    location,
    measure,
    format(
        'meter {} MWh, but mean telemetry {} MW, in the hour ending {}',
        mwh::text, r3(telemetry_sum_mw, 12)::text, market_time(hour_end)
    ) as detail,
    source_id,
    line
from worst
