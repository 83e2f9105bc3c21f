-- One row per common bus and interval. A bus is one asset owner's resources at it. Attachment AE 6.4.1.
with sums as (
    select
        participant,
        asset_owner,
        common_bus,
        interval_end,
        coalesce(sum(telemetry_mw - setpoint_mw), 0)::decimal(14, 3) as urd_mw,
        coalesce(sum(limit_mw) filter (where is_online), 0)::decimal(14, 3) as online_mw
    from billable_intervals
    inner join registered_locations using (location, kind)
    inner join resource_hours using (location, hour_end)
    left join dispatch using (location, interval_end)
    where common_bus is not null
    group by all
)

select
    sums.*,
    urd_tolerance(online_mw, tariff.urd) as tolerance_mw,
    abs(urd_mw) <= tolerance_mw as is_within_tolerance
from sums
cross join tariff
