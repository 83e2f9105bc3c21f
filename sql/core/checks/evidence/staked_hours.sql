-- One row per finding and hour, with the money at stake: a quantity's error at its price, or a price's error on all the
-- energy at its node. It is null if it cannot be told. A finding `is_doubt` unless it is only for information.
with found as (
    select
        null::double as gap,
        null::double as at_stake,
        null::boolean as is_doubt,
        null::text as identity
    where false
    union all by name
    select * from all_findings
),

market_prices as (
    select
        role,
        hour,
        median(abs(value)) as market_price
    from todays_values
    where role in ('price', 'reserve_price')
    group by role, hour
),

node_prices as (
    select
        subject as node,
        hour,
        max(abs(value)) as node_price
    from price_hours
    group by all
),

node_energy as (
    select
        node,
        hour,
        grouping(node) = 1 as is_all,
        sum(energy) as priced_energy
    from witnessed_hours
    group by grouping sets ((node, hour), (hour))
),

reserves_held as (
    select
        hour,
        avg(value) * count(distinct subject) as reserve_held
    from todays_values
    where role = 'reserve'
    group by hour
),

keyed as (
    select
        found.* exclude (is_gross, is_doubt),
        coalesce(blocks, is_gross) as is_gross,
        coalesce(blocks, is_doubt, true) as is_doubt,
        coalesce(blocks, false) as is_absolute,
        left(md5(concat_ws(
            ' ', operating_day, feed, subject, coalesce(hour::text, finding), coalesce(own.value::text, identity)
        )), 16) as value_key
    from found
    cross join settled_day
    left join finding_bounds using (finding)
    left join todays_values as own using (feed, subject, hour)
)

select
    keyed.* exclude (at_stake),
    feed_roles.role,
    coalesce(keyed.at_stake, coalesce(gap, abs(keyed.value - expected), witnessed.energy) * case
        when finding = 'price_range' and keyed.subject in (select used.node from nodes_in_use as used)
            then nullif(at_node.priced_energy, 0)
        when feed_roles.role = 'price' then coalesce(at_node.priced_energy, everywhere.priced_energy, 0)
        when feed_roles.role = 'reserve_price' then coalesce(reserve_held, 0)
        when feed_roles.role = 'reserve' then market_price
        else coalesce(node_price, market_price)
    end) as at_stake
from keyed
left join feed_roles using (feed)
left join witnessed_hours as witnessed using (subject, hour)
left join location_limits using (subject)
left join node_prices on location_limits.node = node_prices.node and keyed.hour = node_prices.hour
left join market_prices
    on
        keyed.hour = market_prices.hour
        and market_prices.role = if(feed_roles.role = 'reserve', 'reserve_price', 'price')
left join reserves_held on keyed.hour = reserves_held.hour
left join node_energy as at_node on keyed.subject = at_node.node and keyed.hour = at_node.hour
left join node_energy as everywhere
    on
        keyed.hour = everywhere.hour and everywhere.is_all
        and (keyed.subject = keyed.feed or (select count(limits.node) = 0 from location_limits as limits))
