-- A meter fits its telemetry of the hour before, or of the hour after, four times as well as that of its own hour.
with paired as (
    select
        *,
        lag(telemetered) over hours as hour_before,
        lead(telemetered) over hours as hour_after
    from compared_hours
    where role = 'meter' and is_whole and telemetered is not null
    window hours as (partition by feed, subject order by hour)
),

shifted as (
    select
        feed,
        subject
    from paired
    where hour_before is not null and hour_after is not null
    group by feed, subject
    having
        4 * count(*) filter (where value <> telemetered) >= any_value(day_hours)
        and sum(abs(value - telemetered)) > 0.01 * sum(abs(telemetered))
        and sum(abs(value - telemetered)) > 4 * least(sum(abs(value - hour_before)), sum(abs(value - hour_after)))
)

select
    feed,
    subject,
    hour,
    value,
    telemetered as expected,
    'from its telemetry, which it matches when shifted by one period' as witness,
    true as is_gross,
    source_id,
    line
from paired
semi join shifted using (feed, subject)
where value <> telemetered
