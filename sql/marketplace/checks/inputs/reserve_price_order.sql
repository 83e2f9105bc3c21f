-- One row per zone in which a better reserve product is priced below a lesser one, day-ahead.
with ranked as (
    select
        *,
        list_position(['regulation_up', 'spinning', 'supplemental'], product) as place
    from day_ahead_reserve_prices
    semi join registered_locations using (zone)
)

select
    count(distinct better.hour_end) as measure,
    format(
        'zone {} has {} priced below {} in {}, from the one ending {}',
        better.zone, better.product, lesser.product,
        counted(count(distinct better.hour_end), 'hour'), market_time(min(better.hour_end))
    ) as detail
from ranked as better
inner join ranked as lesser using (zone, hour_end)
where better.place < lesser.place and better.price < lesser.price
group by better.zone, better.product, lesser.product
