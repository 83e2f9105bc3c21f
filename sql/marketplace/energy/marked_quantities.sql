-- One row per location and hour that settles on a meter row which is marked as an estimate.
select distinct
    location,
    billable_intervals.hour_end
from marked_estimates
inner join billable_intervals on subject = location and marked_estimates.hour_end = billable_intervals.hour_end
where feed = if(billable_source = 'profiled_meter', 'meter', billable_source) and feed <> 'telemetry'
