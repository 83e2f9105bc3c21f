-- One row per real-time or day-ahead price that came with both its components.
with both_markets as (
    select
        * rename (interval_end as period_end),
        'prices' as feed
    from prices
    union all by name
    select
        * rename (hour_end as period_end),
        'day_ahead_prices' as feed
    from day_ahead_prices
)

select
    feed,
    node,
    period_end,
    price,
    price - congestion - loss as energy_price,
    source_id,
    line
from both_markets
where energy_price is not null
