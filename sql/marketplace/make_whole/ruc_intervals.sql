-- One row per live RUC commitment and interval of the day: its costs and revenues, in $/h. Attachment AE 8.6.5.
with points as (
    select
        commitment_id as curve_id,
        mw,
        price,
        shape
    from commitment_offers
),

reserves_carried as (
    select
        location,
        interval_end,
        sum(reserve_cost_rate)::decimal(28, 8) as cost_rate,
        sum(reserve_payment_rate)::decimal(28, 8) as payment_rate
    from reserve_intervals
    semi join interval_commitments using (location, interval_end)
    group by all
),

directed as (
    select
        location,
        interval_end,
        out_of_merit_rate
    from out_of_merit_intervals
),

committed as (
    select
        economic_points.*,
        commitment_id,
        no_load_offer,
        resource_commitments.min_mw as committed_min_mw,
        if(billable_mw < committed_min_mw, billable_mw, committed_min_mw) as at_minimum_mw,
        if(is_non_dispatchable or offered.curve is null, economic_points.curve, offered.curve) as minimum_curve,
        is_out_of_tolerance
        or status <> 'available'
        or economic_points.min_mw - committed_min_mw > tolerance_mw as is_disallowed
    from committed_intervals
    inner join resource_commitments using (commitment_id, location, kind)
    inner join economic_points using (location, interval_end, hour_end)
    left join curves_of(points) as offered on commitment_id = offered.curve_id
    where kind = 'ruc'
)

select
    committed.* exclude (curve, minimum_curve),
    if(is_online, no_load_offer, 0) as no_load_rate,
    curve_cost(minimum_curve, 0, at_minimum_mw) as minimum_cost_rate,
    curve_cost(curve, committed_min_mw, billable_mw) as energy_cost_rate,
    coalesce(cost_rate, 0) as reserve_cost_rate,
    times(billable_mw, price) as energy_revenue_rate,
    coalesce(payment_rate, 0) as reserve_payment_rate,
    coalesce(directed.out_of_merit_rate, 0) as out_of_merit_rate,
    -- The economic point is never below the plan's minimum, so up to there no curve is needed.
    if(is_disallowed and billable_mw > min_mw, positive_part(curve_cost(curve, economic_mw, billable_mw)), 0)
        as disallowed_rate
from committed
left join reserves_carried using (location, interval_end)
left join directed using (location, interval_end)
