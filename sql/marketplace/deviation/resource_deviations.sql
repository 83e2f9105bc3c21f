-- One row per resource and interval: its Uninstructed Resource Deviation, and any exemption. Attachment AE 6.4.1.
with sheltered as (
    select
        location,
        interval_end,
        true as is_bus_within_tolerance
    from bus_deviations
    inner join registered_locations using (participant, asset_owner, common_bus)
    where is_within_tolerance
),

observed as (
    select
        billable_intervals.* exclude (kind, billable_source),
        status,
        is_storage,
        tolerance_mw,
        dispatch.mw as dispatch_mw,
        setpoint_mw,
        telemetry_mw - setpoint_mw as urd_mw,
        coalesce(is_decommitted, false) as is_decommitted,
        coalesce(earns_out_of_merit, false) as earns_out_of_merit,
        coalesce(has_ruc, false) as has_ruc,
        coalesce(has_self, false) as has_self,
        case
            when telemetry_mw is null then 'no_telemetry'
            when setpoint_mw is null then 'no_dispatch'
            when instructed_exemption is not null then instructed_exemption
            when (urd_mw > 0 and is_shortage) or (urd_mw < 0 and is_excess_generation) then 'emergency'
            when is_bus_within_tolerance then 'common_bus'
            when is_waived then 'waived'
        end as exemption
    from billable_intervals
    inner join resource_limits using (location, hour_end)
    inner join system_conditions using (interval_end)
    left join dispatch using (location, interval_end)
    left join interval_instructions using (location, interval_end)
    left join interval_commitments using (location, interval_end)
    left join sheltered using (location, interval_end)
    left join waived_intervals using (location, interval_end)
)

select
    *,
    exemption is null and abs(urd_mw) > tolerance_mw as is_out_of_tolerance
from observed
