-- A meter is over 5% from its telemetry for the day, and no earlier day shows that it always is.
-- The day still teaches that ratio, so that a unit with much station service is asked about once.
select
    feed,
    subject,
    hour,
    value,
    telemetered as expected,
    format('from its telemetry: the day is {:.1f}% of that, with no earlier day to go by', 100 * ratio) as witness,
    false as is_gross,
    source_id,
    line
from compared_hours
inner join meter_ratios using (feed, subject)
where
    meter_ratios.usual_ratio is null and abs(ratio - 1) > 0.05
    and is_whole and abs(value - expected) > 0.025 * abs(expected)
qualify sum(abs(value - expected)) over (partition by feed, subject) > 2
