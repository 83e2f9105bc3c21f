-- Congestion adds to a price, varies, and moves neighbours alike. A node that is one multiple of the market's price
-- all day, its mirror, stuck far from it, or alone at eight times it for a quarter of the day is wrong, unless its
-- usual days or its components bear it out. A shorter lone spike can be true, so it only warns.
with priced as (
    select
        *,
        abs(value) > greatest(3 * second_price, 8 * abs(market_price), 250) as is_lone
    from price_hours
    where nodes >= 3
),

patterns as (
    select
        feed,
        subject,
        quantile_cont(value / market_price, [0.1, 0.5, 0.9]) filter (where abs(market_price) > 5) as ratios,
        stddev_pop(market_price) > 0.05 * avg(abs(market_price)) as does_market_vary,
        min(value) = max(value) as is_stuck,
        4 * sum(is_lone::integer) >= any_value(day_hours) as is_long_alone,
        avg(value) as mean
    from priced
    group by feed, subject
    having 4 * count(*) >= 3 * any_value(day_hours)
),

wrong as (
    select
        patterns.feed,
        patterns.subject,
        ratios[3] - ratios[1] <= 0.15 * abs(ratios[2]) + 0.001
        and if(does_market_vary, ratios[2] not between 0.55 and 1.8, ratios[2] not between 0.15 and 8)
        or (ratios[1] > -1.5 and ratios[3] < -0.6)
        or (is_stuck and does_market_vary and ratios[2] not between 0.2 and 5) as is_all_day
    from patterns
    left join usual_values on patterns.feed = series and patterns.subject = usual_values.subject
    anti join price_components on patterns.feed = price_components.feed and patterns.subject = node
    where (is_all_day or is_long_alone) and not coalesce(mean between least_mean and top_mean, false)
)

select
    feed,
    priced.subject,
    hour,
    value,
    market_price as expected,
    if(is_all_day, 'at the other nodes, and it is unlike them all day', 'at the other nodes') as witness,
    wrong.subject is not null as is_gross,
    source_id,
    line
from priced
left join wrong using (feed, subject)
where is_all_day or is_lone
