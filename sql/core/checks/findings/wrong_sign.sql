-- A resource's or a load's schedules or awards are negative, beyond its plan, while it is measured above zero,
-- in three quarters of the hours that have any.
with positions as (
    select
        *,
        coalesce(metered, telemetered) as measured,
        coalesce(value < least(min_mwh, 0) and measured > 0.1 * size, false) as is_opposed
    from compared_hours
    where role = 'position' and kind in ('resource', 'load') and value <> 0
)

select
    feed,
    subject,
    hour,
    value,
    measured as expected,
    'from its meter, which has the other sign' as witness,
    true as is_gross,
    source_id,
    line
from positions
qualify is_opposed and avg(is_opposed::integer) over (partition by feed, subject) >= 0.75
