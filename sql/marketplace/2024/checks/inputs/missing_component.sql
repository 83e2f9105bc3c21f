-- One row per location with an hour in which the loss surplus needs a component of its price, and that is missing.
with lacking as (
    select
        location,
        hour_end as period_end
    from loss_hours
    where day_ahead_sum + real_time_sum is null or (positive_sum_mw > 0 and mean_loss is null)
)

select * from count_by_location(lacking, 'hour', 'no congestion or no loss component, day-ahead or in real time,')
