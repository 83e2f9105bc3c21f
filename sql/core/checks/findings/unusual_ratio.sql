-- Station service and losses keep a meter at a steady ratio to its telemetry, and the day's is over 3 points from the
-- usual one. A ratio that wanders, or a unit that ran little, gets more room.
with moved as (
    select * from meter_ratios
    where abs(ratio - usual_ratio) > 0.03 and ratio not between least_ratio - 0.015 and top_ratio + 0.015
)

select
    feed,
    subject,
    hour,
    value,
    telemetered * moved.usual_ratio as expected,
    format('from its telemetry: the day is {:.1f}% of that, and usually {:.1f}%', 100 * ratio, 100 * moved.usual_ratio)
        as witness,
    false as is_gross,
    source_id,
    line
from compared_hours
inner join moved using (feed, subject)
where is_whole and abs(value - expected) > 0.015 * abs(expected)
qualify sum(abs(value - expected)) over (partition by feed, subject) > 2 + 0.01 * day_hours * abs(usual_mean)
