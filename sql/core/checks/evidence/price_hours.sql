-- One row per feed, node and hour, beside the hour's other nodes.
with markets as (
    select
        feed,
        hour,
        count(*) as nodes,
        median(value) as market_price,
        max(abs(value), 2)[2] as second_price
    from todays_values
    where role = 'price'
    group by feed, hour
)

select * from todays_values
inner join markets using (feed, hour)
