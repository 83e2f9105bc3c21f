-- One row per offer curve of a resource that has an instruction. No other EIS rule needs a curve.
with points as (
    select
        struct_pack(location, hour_end) as curve_id,
        mw,
        price,
        shape
    from offers
    semi join instructions using (location)
)

select
    curve_id.location,
    curve_id.hour_end,
    curve
from curves_of(points)
