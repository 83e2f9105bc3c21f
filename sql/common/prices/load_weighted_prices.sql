-- One row per location and interval whose load weights add up to more than zero. Attachment AE 4.4(b)(ii).
-- The price is missing if any of the nodes has none. A resource is always priced at its own node.
with resources as (
    select location from registered_locations
    where kind = 'resource'
),

weighted as (
    select
        location,
        interval_end,
        sum(mw)::decimal(14, 3) as load_mw,
        sum(times(mw, price))::decimal(28, 7) as load_cost,
        count(price) = count(*) as is_complete
    from load_weights
    anti join resources using (location)
    left join prices using (node, interval_end)
    group by all
)

select
    location,
    interval_end,
    case
        when abs(load_cost) >= times(load_mw, 10000000) and is_complete
            then error(concat('the load weights of ', location, ' all but cancel at ', interval_end))
        when is_complete then r4(load_cost, load_mw)
    end::decimal(11, 4) as price
from weighted
where load_mw > 0
