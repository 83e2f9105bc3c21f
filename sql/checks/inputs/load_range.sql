-- One row per load whose meter looks to have the wrong sign or unit: how many of its rows do.
-- A load that expected nothing all day has no size to be held against.
with sizes as (
    select
        location,
        max(expected_mwh) as most_mwh
    from load_positions
    group by location
)

select
    location,
    count(*) over (partition by location) as measure,
    concat(
        feed, ' ', mw, ' against at most ', most_mwh, ' MWh expected, in the hour ending ', market_time(hour_end)
    ) as detail,
    source_id,
    line
from meter_readings
inner join sizes using (location)
where mw < -5 or (most_mwh > 0 and mw > times(greatest(most_mwh, 5), 100))
qualify row_number() over (partition by location order by hour_end, line) = 1
