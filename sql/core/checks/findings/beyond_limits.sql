-- A resource's meter, telemetry, dispatch, schedule or award is over one and a half times the most that it planned or
-- was dispatched to. If meter and telemetry agree, the plan is more likely wrong, so only five times blocks.
with limited as (
    select
        *,
        greatest(max_mwh, -min_mwh, if(role = 'dispatch', 0, most_dispatched)) as most_mwh
    from compared_hours
    where kind = 'resource' and max_mwh is not null
)

select
    feed,
    subject,
    hour,
    value,
    most_mwh as expected,
    'at most, from its plan' as witness,
    role in ('position', 'dispatch') or not is_near(metered, telemetered)
    or (most_mwh > 0 and abs(value) > 5 * most_mwh) as is_gross,
    source_id,
    line
from limited
where abs(value) > 1.5 * most_mwh + 5 and not (role in ('position', 'dispatch') and is_near(value, metered))
