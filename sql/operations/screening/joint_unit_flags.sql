-- One row per jointly owned unit and limit that its shares break in some hour. Attachment AE 4.1.2.3.
with sums as (
    select
        unit,
        hour_end,
        sum(emergency_max_mw) as max_sum_mw,
        sum(coalesce(emergency_min_mw, min_mw)) as min_sum_mw,
        any_value(unit_max_mw) as unit_max_mw,
        any_value(unit_min_mw) as unit_min_mw
    from joint_units
    inner join resource_hours using (location)
    group by unit, hour_end
),

broken as (
    select
        unit,
        hour_end,
        'shares above the maximum' as flag,
        concat(max_sum_mw, ' MW against ', unit_max_mw) as found
    from sums
    where max_sum_mw > unit_max_mw
    union all
    select
        unit,
        hour_end,
        'shares below the minimum' as flag,
        concat(min_sum_mw, ' MW against ', unit_min_mw) as found
    from sums
    where min_sum_mw < unit_min_mw
)

select
    unit as subject,
    'AE 4.1.2.3' as section,
    flag,
    concat(
        arg_min(found, hour_end), ' in the hour ending ', market_time(min(hour_end)),
        '; ', counted(count(*), 'hour'), ' in all'
    ) as detail
from broken
group by unit, flag
