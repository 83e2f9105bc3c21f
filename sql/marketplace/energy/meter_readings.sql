-- One row per meter row of either kind, for the checks.
select
    location,
    hour_end,
    'meter' as feed,
    mwh as mw,
    source_id,
    line
from meter
union all by name
select
    interval_meter.* exclude (interval_end, estimated),
    hour_end,
    'interval_meter' as feed
from interval_meter
inner join intervals using (interval_end)
