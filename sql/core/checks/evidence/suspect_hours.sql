-- One row per finding and hour that no person has confirmed, with the money at stake: a quantity's error at its
-- price, or a price's error on all the energy at its node.
-- Where several rules doubt a value, the gravest and widest is kept.
with found as (
    select
        null::double as gap,
        null::double as at_stake,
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

staked as (
    select
        found.* exclude (at_stake),
        left(md5(concat_ws(
            ' ', operating_day, found.feed, found.subject, coalesce(found.hour::text, finding),
            coalesce(own.value::text, identity)
        )), 16) as value_key,
        coalesce(found.at_stake, coalesce(gap, abs(found.value - expected), witnessed.energy) * case
            when feed_roles.role = 'price' then coalesce(at_node.priced_energy, everywhere.priced_energy, 0)
            when feed_roles.role = 'reserve_price' then coalesce(reserve_held, 0)
            when feed_roles.role = 'reserve' then market_price
            else coalesce(node_price, market_price)
        end) as at_stake,
        count(*) over (partition by finding, found.feed, found.subject) as finding_hours
    from found
    cross join settled_day
    left join feed_roles using (feed)
    left join todays_values as own using (feed, subject, hour)
    left join witnessed_hours as witnessed using (subject, hour)
    left join location_limits using (subject)
    left join node_prices on location_limits.node = node_prices.node and found.hour = node_prices.hour
    left join market_prices
        on
            found.hour = market_prices.hour
            and market_prices.role = if(feed_roles.role = 'reserve', 'reserve_price', 'price')
    left join reserves_held on found.hour = reserves_held.hour
    left join node_energy as at_node on found.subject = at_node.node and found.hour = at_node.hour
    left join node_energy as everywhere
        on
            found.hour = everywhere.hour and everywhere.is_all
            and (found.subject = found.feed or (select count(limits.node) = 0 from location_limits as limits))
)

select staked.* from staked
anti join confirmed_values using (value_key)
left join feed_roles using (feed)
where coalesce(role not like '%price', true) or at_stake is distinct from 0
qualify row_number() over (partition by value_key order by is_gross desc, finding_hours desc, finding desc) = 1
