-- One row per location and interval of the day with no market price. Attachment AE 4.4(d).
-- A short gap takes the last known price and a long one its hour's stand-in, which may be missing too.
with gapped_locations as (
    select distinct location
    from market_prices
    where price is null and interval_number >= 1
),

surroundings as (
    select
        *,
        last_value(price ignore nulls) over earlier as last_known_price,
        max(interval_number) filter (where price is not null) over earlier as known_before,
        -- A gap is counted to midnight at most, so that a day never waits for the next one's data.
        coalesce(
            min(interval_number) filter (where price is not null) over later,
            max(interval_number) over later + 1
        ) as known_after
    from market_prices
    semi join gapped_locations using (location)
    window
        earlier as (partition by location order by interval_number asc),
        later as (partition by location order by interval_number desc)
),

gaps as (
    select
        surroundings.*,
        coalesce(known_after - known_before - 1 <= tariff.prices.max_gap_intervals, false) as is_short
    from surroundings
    cross join tariff
    where price is null and interval_number >= 1
)

select
    location,
    interval_end,
    hour_end,
    if(is_short, last_known_price, stand_in) as price,
    case
        when is_short then 'last_known'
        when stand_in is not null then stand_in_source
        else 'missing'
    end as price_source
from gaps
left join stand_in_prices using (location, hour_end)
