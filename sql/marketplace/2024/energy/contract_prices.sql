-- One row per day-ahead price or congestion component that a bilateral schedule, a right or the day's rent uses.
select
    location,
    hour_end,
    'day-ahead price of a bilateral schedule' as what,
    day_ahead_price as price
from bilaterals
inner join hourly_positions using (location, hour_end)
where market = 'day_ahead' and bilaterals.mw <> 0
union all
select
    location,
    hour_end,
    unnest(['congestion at the source of a right', 'congestion at the sink of a right']) as what,
    unnest([source_congestion, sink_congestion]) as price
from right_hours
where mw <> 0
union all
select
    location,
    congestion_rents.hour_end,
    'day-ahead congestion' as what,
    congestion as price
from congestion_rents
inner join day_ahead_prices on price_node = node and congestion_rents.hour_end = day_ahead_prices.hour_end
