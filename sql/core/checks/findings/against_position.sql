-- A load with no telemetry and under three usual days is held against its schedules or awards. It may schedule only
-- a part of what it takes, so an hour must be four times the day's largest. Or a quarter of the day is under two
-- fifths of them: three quarters, for a location that may be a wind farm.
with held as (
    select
        *,
        abs(value) > 4 * most_positioned + 5 as is_high,
        coalesce(sign(positioned) * value < 0.4 * abs(positioned), false) as is_low
    from compared_hours
    where
        kind in ('load', 'any') and is_measure and days < 3 and 2 * hours_positioned >= day_hours
        and (role = 'telemetry' or telemetered is null)
        and not coalesce(value between bottom - 0.4 * abs(bottom) and top + 0.5 * abs(top), false)
)

select
    feed,
    subject,
    hour,
    value,
    coalesce(positioned, 0) as expected,
    'from its schedules or awards' as witness,
    true as is_gross,
    source_id,
    line
from held
qualify
    is_high
    or (is_low and sum(is_low::integer) over (partition by feed, subject) >= if(kind = 'load', 0.25, 0.75) * day_hours)
