-- At most nodes, the day's prices are a copy of the last day's, or their median is over 100 and five times the highest
-- usual mean, or they are all next to nothing, or all negative where none was. Scarcity lifts hours, not the median.
with priced as (
    select * from todays_values
    where role like '%price'
),

nodes as (
    select
        feed,
        subject,
        median(value) as middle
    from priced
    group by all
),

feeds as (
    select
        feed,
        median(usual_mean) as usual_price,
        min(days) as days,
        avg(coalesce(never_repeats and profile_hash = last_hash, false)::integer) > 0.5 as is_repeated
    from nodes
    inner join day_profiles using (feed, subject)
    inner join usual_values on feed = series and nodes.subject = usual_values.subject
    group by feed
    having
        is_repeated or 0.5 < avg((
            middle > greatest(5 * top_mean, 100)
            or (least_mean > 5 and (greatest(highest, -lowest) < 0.02 * least_mean or (highest < 0 and bottom > 0)))
        )::integer)
)

select
    feed,
    feed as subject,
    hour,
    median(priced.value) as value,
    usual_price as expected,
    concat(
        'on average over the last ',
        counted(days, 'usual day'),
        if(is_repeated, ', and the day is a copy of the last', '')
    ) as witness,
    true as is_gross,
    sum(priced.value::decimal(14, 3))::text as identity,
    arg_min(source_id, line) as source_id,
    min(line) as line
from priced
inner join feeds using (feed)
group by feed, hour, usual_price, days, is_repeated
