-- One row per load or interface and hour: the energy that it took, which is its weight in two allocations.
select
    location,
    hour_end,
    positive_part(billable_sum_mw) as withdrawal_sum_mw
from hourly_billing
inner join registered_locations using (location)
where kind in ('load', 'interface')
