-- Each resource's most extreme meter row and reading, beyond its maximum, as a multiple of that (or of 5 MW).
with readings as (
    select * from meter_readings
    union all by name
    select
        location,
        hour_end,
        'telemetry' as feed,
        telemetry_mw as mw,
        source_id,
        line
    from good_telemetry
    inner join intervals using (interval_end)
),

rated as (
    select
        readings.*,
        max_mw,
        ratio(abs(mw), greatest(max_mw, 5)) as measure
    from readings
    inner join resource_hours using (location, hour_end)
    where abs(mw) > max_mw
),

worst as (
    select
        location,
        feed,
        max(measure) as measure,
        beyond_bounds(hash(feed, hour_end, mw), measure, min_value, max_value) as fingerprint,
        how_many_beyond(measure, min_value, max_value) as how_many
    from rated
    left join bounds on check_name = 'output_range'
    group by location, feed
)

select
    location,
    measure,
    fingerprint,
    concat(
        feed, ' ', mw, ' against a maximum of ', max_mw, ' MW, in the hour ending ', market_time(hour_end),
        how_many
    ) as detail,
    source_id,
    line
from rated
inner join worst using (location, feed, measure)
qualify row_number() over (partition by location, feed order by line) = 1
