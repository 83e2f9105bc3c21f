-- Each resource's most extreme meter row and reading, as a multiple of its maximum (or of 5 MW, if greater).
with hourly as (
    select
        location,
        hour_end,
        'meter' as feed,
        abs(mwh) as peak_mw
    from meter
    union all by name
    select
        location,
        hour_end,
        'telemetry' as feed,
        peak_mw
    from hourly_telemetry
),

worst as (
    select
        hourly.*,
        max_mw,
        ratio(peak_mw, greatest(max_mw, 5)) as measure
    from hourly
    inner join resource_hours using (location, hour_end)
    where max_mw is not null
    qualify row_number() over (partition by location, feed order by measure desc, hour_end asc) = 1
),

readings as (
    select
        location,
        hour_end,
        'telemetry' as feed,
        telemetry_mw as mw,
        source_id,
        line
    from good_telemetry
    inner join intervals using (interval_end)
    union all by name
    select
        location,
        hour_end,
        'meter' as feed,
        mwh as mw,
        source_id,
        line
    from meter
)

select
    location,
    measure,
    format(
        '{} {} against a maximum of {} MW, in the hour ending {}',
        feed, mw::text, max_mw::text, market_time(hour_end)
    ) as detail,
    source_id,
    line
from worst
inner join readings using (location, hour_end, feed)
where abs(mw) = peak_mw
qualify row_number() over (partition by location, feed order by line) = 1
