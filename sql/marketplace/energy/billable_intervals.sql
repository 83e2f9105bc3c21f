-- One row per location and interval: the MW that settle, and their price.
-- With no source, `billable_mw` is null and the input gate blocks the day.
with sourced as (
    select
        location,
        interval_end,
        hour_end,
        kind,
        price,
        day_ahead_mw,
        scheduled_mwh,
        metered_mwh,
        telemetry_sum_mw,
        response_mw,
        interval_meter.mw as metered_mw,
        -- A calculated resource's output stands for its telemetry.
        if(is_committed is null, good_telemetry.telemetry_mw, response_mw) as telemetry_mw,
        -- Storage is online while it charges or stands idle, so only its plan can tell.
        coalesce(is_committed, is_online(if(is_storage, null, good_telemetry.telemetry_mw), status)) as is_online,
        case
            when kind = 'virtual' then 'virtual'
            when kind = 'interface' and interval_meter.mw is null then 'schedule'
            when is_committed is not null then 'calculated'
            when interval_meter.mw is not null then 'interval_meter'
            when metered_mwh is not null and telemetry_sum_mw is not null then 'profiled_meter'
            when metered_mwh is not null then 'meter'
            when good_telemetry.telemetry_mw is not null then 'telemetry'
            when status = 'offline' then 'offline'
        end as billable_source
    from location_prices
    inner join hourly_positions using (location, hour_end)
    left join interval_meter using (location, interval_end)
    left join good_telemetry using (location, interval_end)
    left join response_intervals using (location, interval_end, hour_end)
)

select
    * exclude (scheduled_mwh, metered_mwh, telemetry_sum_mw, response_mw, metered_mw),
    case billable_source
        when 'schedule' then scheduled_mwh
        when 'calculated' then response_mw
        when 'interval_meter' then metered_mw
        when 'profiled_meter' then r3(12 * (telemetry_mw + metered_mwh) - telemetry_sum_mw, 12)
        when 'meter' then metered_mwh
        when 'telemetry' then telemetry_mw
        when 'offline' then 0
        when 'virtual' then 0
    end as billable_mw
from sourced
