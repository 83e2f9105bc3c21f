-- One row per resource and interval. Attachment AE 4.1(d) to (f), 4.3(i), 5.5.
with observed as (
    select
        location,
        interval_end,
        hour_end,
        telemetry_mw,
        band_mw,
        reg_up_mw,
        reg_down_mw,
        if(tariff.deviation.reference = 'max_mw', max_mw, coalesce(dispatch.mw, scheduled_mwh)) as expected_mw,
        if(is_non_dispatchable, curtailed_to_mw, null) as curtailment_mw,
        case
            when qf = 'host_unregistered' then 'purpa'
            when telemetry_mw is null then 'no_telemetry'
            when instructed_exemption is not null then instructed_exemption
            when is_waived then 'waived'
            when is_non_dispatchable and curtailed_to_mw is null then 'non_dispatchable'
        end as exemption
    from resource_tolerances
    inner join intervals using (hour_end)
    left join good_telemetry using (location, interval_end)
    left join dispatch using (location, interval_end)
    left join interval_instructions using (location, interval_end)
    left join waived_intervals using (location, interval_end)
    cross join tariff
),

bounded as (
    select
        *,
        (coalesce(curtailment_mw, expected_mw) + reg_up_mw)::decimal(16, 7) + band_mw as high_mw,
        -- Stopping altogether complies with a curtailment, so it has no lower bound.
        if(curtailment_mw is null, (expected_mw - reg_down_mw)::decimal(16, 7) - band_mw, null) as low_mw
    from observed
)

select
    * exclude (reg_up_mw, reg_down_mw),
    case
        when exemption is not null then 0
        when telemetry_mw > high_mw then telemetry_mw - high_mw
        when telemetry_mw < low_mw then telemetry_mw - low_mw
        else 0
    end as udm_mw
from bounded
