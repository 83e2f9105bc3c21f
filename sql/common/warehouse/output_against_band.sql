-- One row per resource and interval, in either market: its output, its band, and the deviation that counts.
select
    operating_day,
    location,
    interval_end,
    hour_end,
    telemetry_mw,
    coalesce(curtailment_mw, expected_mw) as instructed_mw,
    low_mw,
    high_mw,
    udm_mw as counted_mw,
    exemption
from interval_deviations
union all
select
    operating_day,
    location,
    interval_end,
    hour_end,
    telemetry_mw,
    setpoint_mw as instructed_mw,
    (setpoint_mw - tolerance_mw)::decimal(18, 7) as low_mw,
    (setpoint_mw + tolerance_mw)::decimal(18, 7) as high_mw,
    (case when is_out_of_tolerance then urd_mw else 0 end)::decimal(18, 7) as counted_mw,
    exemption
from resource_deviations
