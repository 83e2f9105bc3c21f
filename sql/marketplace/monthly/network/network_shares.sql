-- One row per zone, network load and participant: its load ratio share of a twelfth of the zone's revenue
-- requirements. Section 34.1. A load that changed its zone within a month counts with the larger of its two peaks.
with earlier as (
    select
        location,
        max(peak_mw) as peak_mw
    from earlier_peak_loads
    group by location, month
),

earlier_sums as (
    select
        location,
        sum(peak_mw)::decimal(14, 3) as earlier_sum_mw
    from earlier
    group by location
),

held as (
    select
        zone,
        location,
        participant,
        count(*)::integer as days_held
    from network_days
    group by all
),

zones as (
    select distinct
        zone,
        zone_requirement
    from zone_owners
),

claims as (
    select
        *,
        zone as pool,
        location as reference,
        r2(zone_requirement, 12) as pool_amount,
        (peak_mw + coalesce(earlier_sum_mw, 0))::decimal(14, 3) as peak_sum_mw,
        (peak_sum_mw * days_held)::decimal(18, 3) as weight
    from held
    inner join peak_loads using (zone, location)
    inner join zones using (zone)
    left join earlier_sums using (location)
)

select
    claims.*,
    sum(claims.weight) over (partition by zone) as zone_weight,
    claims.pool_amount as zone_amount,
    cents_left,
    place,
    amount
from share_out(claims)
inner join claims using (pool, reference, participant)
