-- One row per location and hour: its day-ahead award and price, and what its billable MW are made from.
with nodes as (
    select
        location,
        price_node as node
    from registered_locations
)

select
    location,
    hour_end,
    location_hours.kind,
    if(location_hours.kind = 'resource', -1, 1) as withdrawal_sign,
    location_hours.scheduled_mwh,
    coalesce(day_ahead.mw, 0) as day_ahead_mw,
    day_ahead.min_mw as day_ahead_min_mw,
    day_ahead.max_mw as day_ahead_max_mw,
    day_ahead_prices.price as day_ahead_price,
    coalesce(meter.mwh, tie_mwh) as metered_mwh,
    if(readings = 12, telemetry_sum_mw, null) as telemetry_sum_mw,
    status,
    coalesce(is_storage, false) as is_storage
from location_hours
inner join nodes using (location)
left join day_ahead using (location, hour_end)
left join day_ahead_prices using (node, hour_end)
left join meter using (location, hour_end)
left join tie_hours using (location, hour_end)
left join hourly_telemetry using (location, hour_end)
left join resource_hours using (location, hour_end)
