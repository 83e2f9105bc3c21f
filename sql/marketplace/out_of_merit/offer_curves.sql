-- One row per resource and hour whose curve may be needed. A non-dispatchable VER's is $0 up to its maximum.
-- Attachment AE 4.1.2.5.
with needed as (
    select * from resource_limits
    semi join curve_intervals using (location, hour_end)
),

points as (
    select
        struct_pack(location, hour_end) as curve_id,
        mw,
        price,
        shape
    from offers
    inner join needed using (location, hour_end)
    where not is_non_dispatchable
    union all
    select
        struct_pack(location, hour_end) as curve_id,
        max_mw as mw,
        0::decimal(11, 4) as price,
        'slope' as shape
    from needed
    where is_non_dispatchable
)

select
    curve_id.location,
    curve_id.hour_end,
    curve
from curves_of(points)
