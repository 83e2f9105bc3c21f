-- One row per location and hour: the energy scheduled, and the energy that settles.
-- With no source, `actual_mwh` is null and the input gate blocks the day.
with sourced as (
    select
        location,
        hour_end,
        kind,
        if(kind = 'virtual', 0, location_hours.scheduled_mwh) as scheduled_mwh,
        meter.mwh as metered_mwh,
        telemetry_sum_mw,
        case
            when kind = 'virtual' then 'virtual'
            when kind = 'interface' then 'schedule'
            when meter.mwh is not null then 'meter'
            when readings = 12 then 'telemetry'
            when status = 'offline' then 'offline'
        end as actual_source
    from location_hours
    left join meter using (location, hour_end)
    left join hourly_telemetry using (location, hour_end)
    left join resource_hours using (location, hour_end)
)

select
    location,
    hour_end,
    kind,
    scheduled_mwh,
    actual_source,
    case
        when actual_source = 'schedule' then scheduled_mwh
        when actual_source = 'meter' then metered_mwh
        when actual_source = 'telemetry' then r3(telemetry_sum_mw, 12)
        when actual_source in ('offline', 'virtual') then 0
    end as actual_mwh
from sourced
