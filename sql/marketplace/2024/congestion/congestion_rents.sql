-- One row per location and hour with an award, on a day with paid rights: what it paid for congestion.
select
    location,
    hourly_positions.hour_end,
    price_node,
    times(withdrawal_sign * day_ahead_mw, congestion) as rent_rate
from hourly_positions
inner join registered_locations using (location)
cross join rights_total
left join day_ahead_prices on price_node = node and hourly_positions.hour_end = day_ahead_prices.hour_end
where day_ahead_mw <> 0
