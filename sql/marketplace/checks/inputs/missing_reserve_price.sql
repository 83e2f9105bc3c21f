-- One row per location, product and market whose reserve price is needed and missing.
with unpriced as (
    select
        *,
        'reserve_prices' as feed
    from reserve_intervals
    where price is null and added_mw <> 0
    union all
    select
        *,
        'day_ahead_reserve_prices' as feed
    from reserve_intervals
    where day_ahead_price is null and day_ahead_mw <> 0
)

select
    location,
    count(*) as measure,
    format(
        'no {} row for {} in zone {}, for {} from the one ending {}',
        feed, product, coalesce(zone, '(not given)'), counted(count(*), 'interval'), market_time(min(interval_end))
    ) as detail
from unpriced
group by location, feed, product, zone
