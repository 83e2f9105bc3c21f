-- Congestion adds to a price, and varies. A node that is the same multiple of the market's price all day has had a
-- multiplier applied, unless its usual days were like that. A lone spike can be true, so it only warns.
with multiples as (
    select
        feed,
        subject,
        quantile_cont(value / market_price, [0.1, 0.5, 0.9]) as ratios,
        stddev_pop(market_price) > 0.05 * avg(abs(market_price)) as does_market_vary,
        avg(value) as mean
    from price_hours
    where nodes >= 3 and abs(market_price) > 5
    group by feed, subject
    having 4 * count(*) >= 3 * any_value(day_hours)
),

multiplied as (
    select
        feed,
        multiples.subject,
        true as is_multiplied
    from multiples
    left join usual_values on feed = series and multiples.subject = usual_values.subject
    where
        ratios[3] - ratios[1] <= 0.15 * abs(ratios[2]) + 0.001
        and if(does_market_vary, ratios[2] not between 0.55 and 1.8, ratios[2] not between 0.15 and 8)
        and not coalesce(mean between least_mean and top_mean, false)
)

select
    feed,
    subject,
    hour,
    value,
    market_price as expected,
    if(is_multiplied, 'at the other nodes, and the same multiple of them all day', 'at the other nodes') as witness,
    is_multiplied is not null as is_gross,
    source_id,
    line
from price_hours
left join multiplied using (feed, subject)
where is_multiplied or (nodes >= 3 and abs(value) > greatest(10 * second_price, 250))
