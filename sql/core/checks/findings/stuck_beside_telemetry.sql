-- A meter holds one value while its telemetry takes another, over 3% away, in each of a quarter of the day's hours.
select
    feed,
    subject,
    hour,
    value,
    telemetered as expected,
    'from its telemetry, and it is stuck at that value' as witness,
    true as is_gross,
    source_id,
    line
from compared_hours
where role = 'meter' and is_whole and not is_estimate and abs(value - telemetered) > 0.03 * size + 0.5
window alike as (partition by feed, subject, value)
qualify
    4 * count(distinct telemetered) over alike >= day_hours
    and max(telemetered) over alike - min(telemetered) over alike > 0.02 * size
