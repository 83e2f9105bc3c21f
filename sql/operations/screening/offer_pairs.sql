-- One row per offered price, beside the mitigated one. An offer with no mitigated one has it blank.
with every_curve as (
    select distinct
        location,
        hour_end,
        null as commitment_id
    from offers
    union all
    select distinct
        location,
        hour_end,
        commitment_id
    from screened_commitments
    semi join commitment_offers using (commitment_id)
),

energy as (
    select
        every_curve.*,
        'energy' as offer,
        at_mw,
        offered,
        mitigated
    from every_curve
    left join curve_comparisons as compared
        on
            every_curve.location = compared.location
            and every_curve.hour_end = compared.hour_end
            and every_curve.commitment_id is not distinct from compared.commitment_id
),

starts as (
    select
        location,
        hour_end,
        commitment_id,
        unnest(['start_up', 'no_load']) as offer,
        unnest([committed.start_up_offer, committed.no_load_offer]) as offered,
        unnest([costs.start_up_offer, costs.no_load_offer]) as mitigated
    from screened_commitments as committed
    left join mitigated_resources as costs using (location)
),

reserve as (
    select distinct
        location,
        hour_end,
        product as offer,
        reserves.offer_price as offered,
        mitigated_reserves.offer_price as mitigated
    from reserves
    inner join intervals using (interval_end)
    left join mitigated_reserves using (location, product)
)

select * from energy
union all by name
select * from starts
union all by name
select * from reserve
