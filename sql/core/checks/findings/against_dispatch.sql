-- A resource's only measurement is far from its dispatch in three quarters of the hours in which it was dispatched.
-- Wind and sun may fall short all day.
with dispatched_hours as (
    select
        *,
        is_far_from(value, dispatched) and not (is_intermittent and value between 0 and dispatched) as is_off
    from compared_hours
    where
        kind = 'resource' and is_measure and (metered is null or telemetered is null)
        and dispatched > 0.1 * most_dispatched
)

select
    feed,
    subject,
    hour,
    value,
    dispatched as expected,
    'from its dispatch' as witness,
    true as is_gross,
    source_id,
    line
from dispatched_hours
window whole_day as (partition by feed, subject)
qualify is_off and sum(is_off::integer) over whole_day >= greatest(0.75 * count(*) over whole_day, day_hours / 6)
