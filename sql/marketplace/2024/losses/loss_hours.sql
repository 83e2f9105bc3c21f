-- One row per location and hour, on a day with loss components: its mean loss component, and what it paid beyond
-- congestion, as sums over 12 intervals. Each is null if a component that it needs is missing.
with real_time as (
    select
        location,
        hour_end,
        if(count(loss) = 12, r4(sum(loss), 12), null) as mean_loss,
        positive_part(sum(billable_mw))::decimal(14, 3) as positive_sum_mw,
        if(
            bool_or(billable_mw <> day_ahead_mw and price - congestion is null),
            null, sum(valued(billable_mw - day_ahead_mw, price - congestion))
        )::decimal(28, 7) as imbalance_sum
    from price_losses
    inner join billable_intervals using (location, interval_end, hour_end)
    group by location, hour_end
)

select
    location,
    real_time.hour_end,
    hourly_positions.kind,
    mean_loss,
    positive_sum_mw,
    withdrawal_sign * imbalance_sum as real_time_sum,
    valued(12 * withdrawal_sign * day_ahead_mw, day_ahead_price - congestion) as day_ahead_sum
from real_time
inner join hourly_positions using (location, hour_end)
inner join registered_locations using (location)
left join day_ahead_prices on price_node = node and real_time.hour_end = day_ahead_prices.hour_end
