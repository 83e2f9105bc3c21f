-- One row per load or interface with an hour whose loss surplus is published, and lacks what its weight needs.
with lacking as (
    select
        location,
        hour_end as period_end
    from withdrawals
    inner join published_totals using (hour_end)
    left join loss_hours using (location, hour_end)
    where pool = 'loss' and pool_amount <> 0 and withdrawal_sum_mw > 0 and mean_loss - pool_reference is null
)

select * from count_by_location(lacking, 'hour', 'no loss component in prices, or no pool_reference in pool_totals,')
