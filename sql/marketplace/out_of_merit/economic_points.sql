-- One row per resource and interval that may need its economic operating point. Attachment AE 8.6.5(4)(d).
-- With no curve the point is null, and the input gate blocks the day if a rule goes on to use it.
with unlimited as (
    select
        curve_intervals.*,
        curve,
        min_mw,
        max_mw,
        is_non_dispatchable,
        if(curve_intervals.is_storage and price < curve[1].high_price, min_mw, economic_point(curve, price)) as curve_mw
    from curve_intervals
    inner join resource_limits using (location, hour_end)
    left join offer_curves using (location, hour_end)
)

select
    * exclude (curve_mw),
    if(curve_mw is null, null, greatest(least(curve_mw, max_mw), min_mw)) as economic_mw
from unlimited
