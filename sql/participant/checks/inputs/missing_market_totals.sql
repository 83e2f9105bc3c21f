-- One row per hour whose totals are absent, or share an amount over no energy.
with hours as (
    select distinct hour_end from intervals
)

select
    1 as measure,
    concat('no totals to share by for the hour ending ', market_time(hour_end)) as detail,
    source_id,
    line
from hours
left join market_totals using (hour_end)
where uplift_mwh is null or (uplift_mwh = 0 and uplift_amount <> 0)
