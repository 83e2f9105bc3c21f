-- One row per zone and network load: its meter in the hour in which the zone's loads add up to the most. Section 34.1.
with peaks as (
    select
        zone,
        hour_end
    from network_hours
    group by zone, hour_end
    qualify row_number() over (partition by zone order by coalesce(sum(mwh), 0) desc, hour_end asc) = 1
),

loads as (
    select distinct
        zone,
        location
    from network_days
)

select
    zone,
    location,
    hour_end as peak_hour_end,
    positive_part(coalesce(mwh, 0)) as peak_mw
from loads
inner join peaks using (zone)
left join network_hours using (zone, location, hour_end)
