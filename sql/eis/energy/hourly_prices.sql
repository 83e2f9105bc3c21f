-- One row per location and hour. Attachment AE 4.4(b)(iii).
with sums as (
    select
        location,
        hour_end,
        sum(price) as price_sum,
        count(price) as prices_found,
        count(*) filter (where is_estimated)::integer as estimated_intervals
    from location_prices
    group by all
)

select
    location,
    hour_end,
    if(prices_found = 12, r4(price_sum, 12), null) as lip,
    estimated_intervals
from sums
