-- A price less its congestion and loss components is the same at every node of a balancing area. This one is alone.
with markets as (
    select
        feed,
        period_end,
        median(energy_price::double) as market_energy
    from price_components
    group by feed, period_end
    having count(*) >= 3
),

alone as (
    select
        *,
        abs(energy_price - market_energy) as error
    from price_components
    inner join markets using (feed, period_end)
    where error > 1 + 0.05 * abs(market_energy)
    qualify count(*) over (partition by feed, period_end, round(energy_price)) = 1
)

select
    feed,
    node as subject,
    (interval_number + 11) // 12 as hour,
    arg_max(price::double, error) as value,
    arg_max(price - energy_price + market_energy, error) as expected,
    'from its own components' as witness,
    true as is_gross,
    sum(error * minutes / 60) as gap,
    arg_max(source_id, error) as source_id,
    arg_max(line, error) as line
from alone
inner join intervals on period_end = interval_end
inner join feed_roles using (feed)
group by feed, node, hour
