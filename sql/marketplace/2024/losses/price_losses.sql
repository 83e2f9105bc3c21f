-- One row per location and interval, on a day with any loss component: the components of its price, which are
-- weighted, carried over a gap or taken from the day-ahead hour just as the price is. Market Protocols 3.1.
with loss_day as (
    select 1 as found from prices
    semi join intervals using (interval_end)
    having count(loss) > 0
),

weighted as (
    select
        location,
        interval_end,
        if(count(congestion) = count(*), r4(sum(times(mw, congestion)), sum(mw)), null) as congestion,
        if(count(loss) = count(*), r4(sum(times(mw, loss)), sum(mw)), null) as loss
    from load_weights
    cross join loss_day
    semi join load_weighted_prices using (location, interval_end)
    left join prices using (node, interval_end)
    group by location, interval_end
),

known as (
    select
        location,
        market_prices.interval_end,
        hour_end,
        interval_number,
        if(is_load_weighted, weighted.congestion, prices.congestion) as congestion,
        if(is_load_weighted, weighted.loss, prices.loss) as loss
    from market_prices
    cross join loss_day
    inner join registered_locations using (location)
    left join weighted using (location, interval_end)
    left join prices on price_node = node and market_prices.interval_end = prices.interval_end
    where market_prices.price is not null
),

before_gaps as (
    select known.* from known
    semi join estimated_prices using (location)
)

select * exclude (interval_number) from known
where interval_number >= 1
union all by name
select
    gaps.location,
    gaps.interval_end,
    gaps.hour_end,
    if(price_source = 'last_known', before_gaps.congestion, ahead.congestion) as congestion,
    if(price_source = 'last_known', before_gaps.loss, ahead.loss) as loss
from estimated_prices as gaps
cross join loss_day
inner join registered_locations using (location)
asof left join before_gaps on gaps.location = before_gaps.location and gaps.interval_end > before_gaps.interval_end
left join day_ahead_prices as ahead on price_node = ahead.node and gaps.hour_end = ahead.hour_end
