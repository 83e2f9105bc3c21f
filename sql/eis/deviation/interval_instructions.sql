-- One row per resource and interval with an instruction: what it exempts, and the curtailment level that binds.
-- A logged trip or derate exempts nothing by itself. Attachment AE 4.1(e), 4.3(i).
select
    location,
    interval_end,
    case
        when bool_or(kind in ('oome', 'manual')) then 'manual'
        when bool_or(kind = 'reserve_deployment') then 'reserve_deployment'
        when bool_or(kind = 'redeployment') then 'redeployment'
        when bool_or(kind = 'vrl') then 'vrl'
    end as instructed_exemption,
    min(mw) filter (
        where kind = 'curtailment' and is_congested and tariff.deviation.curtailment_rules
    ) as curtailed_to_mw
from instructed_intervals
inner join system_conditions using (interval_end)
cross join tariff
group by location, interval_end
