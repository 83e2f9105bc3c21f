-- One row per node whose day-ahead congestion component a right, or the day's rent, needs and lacks.
with needed as (
    select
        hour_end,
        if(source_congestion is null, source, sink) as node
    from right_hours
    where mw <> 0 and sink_congestion - source_congestion is null
    union
    select
        hour_end,
        price_node as node
    from congestion_rents
    where rent_rate is null
)

select
    count(*) as measure,
    format(
        'node {} has no congestion in day_ahead_prices in {}, from the one ending {}',
        node, counted(count(*), 'hour'), market_time(min(hour_end))
    ) as detail
from needed
group by node
