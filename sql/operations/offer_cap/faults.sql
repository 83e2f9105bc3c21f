-- One row per input row that stops the work.
select
    file,
    line,
    'distribution_factor' as column_name,
    distribution_factor::text as value,
    'is outside -1 to 1; write 20% as 0.2' as cause
from flowgate_factors
where abs(distribution_factor) > 1
union all
select
    file,
    line,
    'location' as column_name,
    location as value,
    'is capped, but has no row in gas_prices' as cause
from capped_resources
inner join offer_caps using (location)
where gas_price is null and hours > 0
union all
select
    file,
    min(line) as line,
    'flowgate' as column_name,
    flowgate as value,
    'binds on this day, but has no row in flowgate_factors' as cause
from binding_flowgates
semi join binding_today using (flowgate, hour_end)
anti join flowgate_factors using (flowgate)
group by file, flowgate
