-- The lowest and the highest price in use at each location, and at each node that weights one.
with ranges as (
    select
        location,
        min(price) as lowest,
        max(price) as highest
    from location_prices
    group by location
),

at_locations as (
    select
        location,
        unnest([min(price), max(price)]) as price,
        unnest([arg_min(interval_end, price), arg_max(interval_end, price)]) as interval_end,
        beyond_bounds(hash(interval_end, price), price, min_value, max_value) as fingerprint,
        how_many_beyond(price, min_value, max_value) as how_many
    from location_prices
    inner join ranges using (location)
    left join bounds on check_name = 'price_range'
    where price in (lowest, highest) or price < min_value or price > max_value
    group by location
),

at_weighted_nodes as (
    select
        location,
        node,
        unnest([min(prices.price), max(prices.price)]) as price,
        unnest([arg_min(interval_end, prices.price), arg_max(interval_end, prices.price)]) as interval_end,
        beyond_bounds(hash(interval_end, prices.price), prices.price, min_value, max_value) as fingerprint,
        how_many_beyond(prices.price, min_value, max_value) as how_many
    from load_weights
    semi join registered_locations using (location)
    semi join load_weighted_prices using (location, interval_end)
    semi join intervals using (interval_end)
    inner join prices using (node, interval_end)
    left join bounds on check_name = 'price_range'
    group by location, node
),

extremes as (
    select
        at_locations.*,
        price_node as node
    from at_locations
    inner join registered_locations using (location)
    union by name
    select * from at_weighted_nodes
)

select
    location,
    price as measure,
    fingerprint,
    concat(
        'price ', price, ' in the interval ending ', market_time(interval_end),
        if(line is null, ', weighted from other nodes or estimated from an earlier price or a stand-in', ''), how_many
    ) as detail,
    source_id,
    line
from extremes
left join prices using (node, interval_end, price)
