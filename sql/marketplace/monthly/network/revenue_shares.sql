-- One row per zone and transmission owner: its share, by its revenue requirement, of all that the zone brought in.
with income as (
    select
        zone,
        sum(amount)::decimal(18, 2) as zone_amount
    from (
        select * from reservation_charges
        union all by name
        select * from network_shares
    ) as charged
    group by zone
),

claims as (
    select
        *,
        zone as pool,
        zone as reference,
        -zone_amount as pool_amount,
        annual_amount as weight
    from zone_owners
    inner join income using (zone)
)

select
    claims.*,
    cents_left,
    place,
    amount
from share_out(claims)
inner join claims using (pool, reference, participant)
