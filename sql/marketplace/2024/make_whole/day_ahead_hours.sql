-- One row per live day-ahead commitment and hour of the day in it: its costs and revenues, in $/h.
-- Market Protocols 3.1; State of the Market 2024, 4.3.
with committed as (
    select
        commitment_id,
        location,
        hour_end,
        no_load_offer,
        day_ahead_mw,
        day_ahead_price,
        is_non_dispatchable,
        min(hour_end) over (partition by commitment_id) as first_hour_end,
        -- Counted from 0, from the first hour that is in the commitment.
        (epoch_ms(hour_end - interval 55 minute) - epoch_ms(start_time) - 1) // 3600000 as hours_before
    from resource_commitments
    inner join hourly_positions using (location)
    inner join resource_limits using (location, hour_end)
    where resource_commitments.kind = 'day_ahead' and is_live and holds_hour(start_time, end_time, hour_end)
),

own_points as (
    select
        commitment_id as curve_id,
        mw,
        price,
        shape
    from commitment_offers
    semi join committed using (commitment_id)
),

hourly_points as (
    select
        struct_pack(location, hour_end) as curve_id,
        mw,
        price,
        shape
    from offers
    semi join committed using (location, hour_end)
),

reserves_cleared as (
    select
        location,
        hour_end,
        sum(times(mw, offer_price))::decimal(28, 8) as cost_rate,
        sum(valued(mw, price))::decimal(28, 8) as revenue_rate
    from day_ahead_reserves
    inner join registered_locations using (location)
    left join day_ahead_reserve_prices using (zone, hour_end, product)
    group by location, hour_end
)

select
    committed.*,
    -- A non-dispatchable VER's curve is $0.
    if(is_non_dispatchable, 0, curve_cost(coalesce(own.curve, hourly.curve), 0, day_ahead_mw)) as energy_cost_rate,
    coalesce(cost_rate, 0) as reserve_cost_rate,
    valued(day_ahead_mw, day_ahead_price) as energy_revenue_rate,
    coalesce(revenue_rate, 0) as reserve_revenue_rate
from committed
left join reserves_cleared using (location, hour_end)
left join curves_of(own_points) as own on commitment_id = own.curve_id
left join curves_of(hourly_points) as hourly
    on location = hourly.curve_id.location and hour_end = hourly.curve_id.hour_end
