-- In three quarters of the hours that have any, a resource's or a load's schedules or awards are negative, beyond its
-- plan, while it is measured above zero. For a location of no kind, either has the other's sign and not its usual one.
with paired as (
    select
        *,
        if(role = 'position', coalesce(metered, telemetered), positioned) as other,
        coalesce(case
            when kind = 'any' then value * other < 0 and coalesce(value * usual_mean < 0, role = 'meter')
            else role = 'position' and value < least(min_mwh, 0) and other > 0.1 * size
        end, false) as is_opposed
    from compared_hours
    where role in ('position', 'meter') and kind in ('resource', 'load', 'any') and value <> 0
)

select
    feed,
    subject,
    hour,
    value,
    other as expected,
    concat('from its ', if(role = 'meter', 'schedule', 'meter'), ', which has the other sign') as witness,
    true as is_gross,
    source_id,
    line
from paired
qualify is_opposed and avg(is_opposed::integer) over (partition by feed, subject) >= 0.75
