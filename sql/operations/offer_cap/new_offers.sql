-- One row per point of each curve that is above its cap in an hour when one of its flowgates binds. Attachment AF 3.3.
with capped_hours as (
    select distinct
        location,
        hour_end,
        cap
    from capped_resources
    inner join binding_today using (flowgate)
    inner join offer_caps using (location)
)

select
    location,
    hour_end,
    mw,
    least(offers.price, cap) as price,
    shape
from offers
inner join capped_hours using (location, hour_end)
qualify max(offers.price) over (partition by location, hour_end) > cap
