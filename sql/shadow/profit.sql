-- One row per place and charge type, then each place's total, then the whole. A total has the metered MWh and the fuel.
with summed as (
    select
        location,
        charge_type,
        grouping(location) = 1 as is_whole,
        grouping(charge_type) = 1 as is_total,
        if(is_total, sum(produced_mwh), sum(sold_mwh))::decimal(14, 3) as mwh,
        sum(stated)::decimal(18, 2) as stated,
        sum(accrued)::decimal(18, 2) as accrued,
        sum(estimated)::decimal(18, 2) as estimated,
        sum(fuel)::decimal(18, 2) as fuel
    from profit_lines
    group by rollup (location, charge_type)
)

select
    location,
    if(is_total, 'total', charge_type) as charge_type,
    mwh,
    if(is_whole, null, r2(sign(mwh) * (stated + accrued + estimated), nullif(abs(mwh), 0))) as mean_price,
    stated,
    accrued,
    estimated,
    fuel,
    (stated + accrued + estimated + coalesce(fuel, 0))::decimal(18, 2) as profit,
    row_number() over (order by is_whole, summed.location, is_total, summed.charge_type) as place
from summed
where if(is_total, is_whole or summed.location is not null, summed.charge_type is not null)
