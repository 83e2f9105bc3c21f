-- One row per hour with totals: those of the two pools that the feed and the view `market_totals` have columns for.
select
    hour_end,
    coalesce(max(pool_amount) filter (where pool = 'uplift'), 0) as uplift_amount,
    coalesce(max(pool_mwh) filter (where pool = 'uplift'), 0) as uplift_mwh,
    coalesce(max(pool_amount) filter (where pool = 'ruc'), 0) as ruc_amount,
    coalesce(max(pool_mwh) filter (where pool = 'ruc'), 0) as ruc_mwh
from pool_hours
group by hour_end
