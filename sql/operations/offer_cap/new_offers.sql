-- One row per point of each curve that is above its cap in an hour when one of its flowgates binds. Attachment AF 3.3.
with capped_hours as (
    select distinct
        location,
        hour_end,
        cap
    from capped_resources
    inner join binding_today using (flowgate)
    inner join offer_caps using (location)
),

points as (
    select
        *,
        lag(mw) over along as low_mw,
        lag(price) over along as low_price,
        count(*) over curve as point_count
    from offers
    inner join capped_hours using (location, hour_end)
    window
        curve as (partition by location, hour_end),
        along as (partition by location, hour_end order by mw)
    qualify max(price) over curve > cap
),

crossings as (
    -- A point where a slope crosses the cap keeps the prices below it as they were offered. A curve has up to 20.
    select
        *,
        case
            when low_price < cap and price > cap
                then r3(times(price - cap, low_mw) + times(cap - low_price, mw), price - low_price)
        end as crossing_mw
    from points
    where shape = 'slope' and point_count < 20
)

select
    location,
    hour_end,
    mw,
    least(price, cap) as price,
    shape
from points
union all
select
    location,
    hour_end,
    crossing_mw as mw,
    cap as price,
    shape
from crossings
where crossing_mw > low_mw and crossing_mw < crossings.mw
