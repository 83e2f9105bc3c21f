-- One row per dispatchable variable resource and limit that its offer breaks. Attachment AE 4.1.2.4.
with dispatchable as (
    select
        location,
        max(max_mw) as planned_mw,
        count(*) filter (where min_mw <> 0) as hours_with_minimum
    from resource_limits
    where resource_type = 'intermittent' and not is_non_dispatchable
    group by location
),

ramps as (
    select
        location,
        5 * ramp_mw_per_minute as ramp_mw,
        coalesce(capability_mw, planned_mw) as size_mw,
        if(
            size_mw < tariff.variable.large_mw, tariff.variable.ramp_mw, size_mw * tariff.variable.ramp_share
        ) as allowed_mw
    from dispatchable
    inner join ramp_rates using (location)
    cross join tariff
)

select
    location as subject,
    'AE 4.1.2.4' as section,
    'minimum not zero' as flag,
    concat('in ', counted(hours_with_minimum, 'hour')) as detail
from dispatchable
where hours_with_minimum > 0
union all
select
    location as subject,
    'AE 4.1.2.4' as section,
    'ramp too fast' as flag,
    concat(ramp_mw, ' MW in 5 minutes, against ', r3(allowed_mw)) as detail
from ramps
where ramp_mw > allowed_mw
