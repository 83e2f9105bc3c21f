-- The lowest and the highest price in use at each location: real-time, day-ahead, of reserves and of contracts.
with others as (
    select
        location,
        hour_end,
        'day-ahead price' as what,
        day_ahead_price as price
    from hourly_positions
    where day_ahead_mw <> 0
    union all
    select
        location,
        hour_end,
        'day-ahead price' as what,
        day_ahead_price as price
    from out_of_merit_intervals
    where direction = 'down' and day_ahead_mw > billable_mw
    union all
    select
        location,
        hour_end,
        unnest(['real-time reserve price', 'day-ahead reserve price']) as what,
        unnest([if(added_mw <> 0, price, null), if(day_ahead_mw <> 0, day_ahead_price, null)]) as price
    from reserve_intervals
    union all
    select * from contract_prices
),

extremes as (
    select
        location,
        what,
        unnest([min(price), max(price)]) as measure,
        unnest([arg_min(hour_end, price), arg_max(hour_end, price)]) as hour_end,
        beyond_bounds(hash(what, hour_end, price), price, min_value, max_value) as fingerprint,
        how_many_beyond(price, min_value, max_value) as how_many
    from others
    left join bounds on check_name = 'price_range'
    where price is not null
    group by location, what
)

select * from price_extremes
union all by name
select distinct
    location,
    measure,
    fingerprint,
    concat(what, ' ', measure, ' in the hour ending ', market_time(hour_end), how_many) as detail
from extremes
