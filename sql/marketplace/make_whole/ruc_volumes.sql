-- One row per location and hour: the eight kinds of volume that bear make-whole payments. Attachment AE 8.6.7.
-- Each is a sum over the hour's intervals. Storage has only the last kind, its deviation.
with withdrawals as (
    select
        location,
        hour_end,
        sum(imbalance_mw) as imbalance_sum_mw
    from group_departures
    group by all
    union all by name
    select * from virtual_volumes
),

by_interval as (
    select
        location,
        hour_end,
        bool_or(dispatch_mw = min_mw) as was_at_minimum,
        bool_or(dispatch_mw = max_mw) as was_at_maximum,
        sum(day_ahead_mw) filter (where day_ahead_mw > 0 and not is_online and not is_decommitted) as outage_sum_mw,
        sum(positive_part(billable_mw)) filter (where day_ahead_mw <= 0 and has_self) as self_output_sum_mw,
        sum(abs(urd_mw)) filter (where is_out_of_tolerance) as urd_sum_mw
    from resource_deviations
    inner join resource_hours using (location, hour_end)
    group by all
),

off_economic as (
    select
        location,
        hour_end,
        sum(abs(billable_mw - economic_mw)) filter (where is_undispatchable) as undispatchable_sum_mw,
        sum(economic_mw) filter (where has_missed_ruc) as missed_ruc_sum_mw
    from economic_points
    group by all
),

resources as (
    select
        location,
        hour_end,
        if(
            day_ahead_mw > 0 and min_mw - day_ahead_min_mw > tolerance_mw and min_mw > day_ahead_mw and was_at_minimum,
            12 * (min_mw - day_ahead_min_mw), 0
        ) as raised_minimum_sum_mw,
        if(
            day_ahead_mw > 0 and day_ahead_max_mw - max_mw > tolerance_mw and max_mw < day_ahead_mw and was_at_maximum,
            12 * (day_ahead_max_mw - max_mw), 0
        ) as lowered_maximum_sum_mw,
        outage_sum_mw,
        undispatchable_sum_mw,
        if(was_at_minimum, self_output_sum_mw, 0) as self_committed_sum_mw,
        missed_ruc_sum_mw,
        urd_sum_mw
    from by_interval
    inner join resource_limits using (location, hour_end)
    inner join hourly_positions using (location, hour_end)
    left join off_economic using (location, hour_end)
    where not hourly_positions.is_storage
    union all by name
    select
        location,
        hour_end,
        urd_sum_mw
    from by_interval
    inner join resource_limits using (location, hour_end)
    where is_storage
),

every_location as (
    select * from withdrawals
    union all by name
    select * from resources
),

-- A kind that applies in none of a location's intervals has no sum, and counts as 0.
volumes as (
    select
        location,
        hour_end,
        coalesce(columns('_sum_mw$'), 0)::decimal(14, 3)
    from every_location
)

select
    *,
    imbalance_sum_mw + raised_minimum_sum_mw + lowered_maximum_sum_mw + outage_sum_mw
    + undispatchable_sum_mw + self_committed_sum_mw + missed_ruc_sum_mw + urd_sum_mw as volume_sum_mw
from volumes
