-- One row per energy curve and MW at which it is compared with the mitigated one: each point of either curve, and
-- just above it, where a block curve steps. A commitment's curve is compared with that of its first hour.
with offered_points as (
    select
        struct_pack(location, hour_end, commitment_id := '') as curve_id,
        mw,
        price,
        shape
    from offers
    semi join mitigated_offers using (location, hour_end)
    union all
    select
        struct_pack(location, hour_end, commitment_id) as curve_id,
        mw,
        price,
        shape
    from commitment_offers
    inner join screened_commitments using (commitment_id)
),

mitigated_points as (
    select
        *,
        struct_pack(location, hour_end) as curve_id
    from mitigated_offers
),

pairs as (
    select
        offered.curve_id.location,
        offered.curve_id.hour_end,
        offered.curve_id.commitment_id,
        offered.curve as offered_curve,
        mitigated.curve as mitigated_curve,
        offered.curve[-1].low_mw as last_mw,
        list_transform(offered.curve[2:] || mitigated.curve[2:], lambda s: s.low_mw) as points
    from curves_of(offered_points) as offered
    inner join curves_of(mitigated_points) as mitigated
        on
            offered.curve_id.location = mitigated.curve_id.location
            and offered.curve_id.hour_end = mitigated.curve_id.hour_end
),

compared as (
    select
        *,
        unnest(list_distinct(points || list_transform(points, lambda x: x + 0.001))) as at_mw
    from pairs
)

select
    location,
    hour_end,
    nullif(commitment_id, '') as commitment_id,
    at_mw,
    curve_price(offered_curve, at_mw) as offered,
    curve_price(mitigated_curve, at_mw) as mitigated
from compared
where at_mw <= last_mw
