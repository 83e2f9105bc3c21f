-- One row per real-time price that came with both its components. A market with other prices overrides this.
select
    'prices' as feed,
    node,
    interval_end as period_end,
    price,
    price - congestion - loss as energy_price,
    source_id,
    line
from prices
where energy_price is not null
