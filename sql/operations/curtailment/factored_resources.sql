-- One row per resource with a shift factor: whether that is large enough to curtail it, and whether it is
-- non-dispatchable in the window's first hour. Attachment AE 4.3(f).
select
    location,
    participant,
    shift_factor,
    shift_factor >= tariff.curtailment.min_shift_factor as is_effective,
    is_non_dispatchable,
    status = 'self_dispatched' as is_self_dispatched,
    resource_tolerances.qf in ('host', 'host_unregistered') as delivers_to_host,
    shift_factors.file,
    shift_factors.line
from shift_factors
inner join resource_tolerances using (location)
inner join registered_locations using (location)
cross join request
cross join tariff
where hour_end = first_hour_end
