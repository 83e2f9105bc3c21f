-- One row per location and interval of the day. Attachment AE 4.4(b), 4.4(d).
select
    location,
    interval_end,
    hour_end,
    price,
    if(is_load_weighted, 'load_weighted', 'node') as price_source,
    false as is_estimated
from market_prices
where price is not null and interval_number >= 1
union all by name
select
    *,
    true as is_estimated
from estimated_prices
