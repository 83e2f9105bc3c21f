-- One row per resource and interval with an instruction: what it exempts, and what it does to payments.
-- Attachment AE 2.10, 6.4.1.
with judged as (
    select
        instructed_intervals.*,
        retest or deployed_mw < tariff.reserves.test_pass_share * mw as forfeits
    from instructed_intervals
    cross join tariff
)

select
    location,
    interval_end,
    case
        when bool_or(kind in ('oome', 'manual', 'decommit')) then 'manual'
        when bool_or(kind in ('reserve_deployment', 'spin_test', 'supplemental_test')) then 'reserve_deployment'
        when bool_or(kind = 'trip') then 'trip'
        when bool_or(kind = 'derate') then 'derate'
        when bool_or(kind = 'vrl') then 'vrl'
    end as instructed_exemption,
    bool_or(kind = 'decommit') as is_decommitted,
    bool_or(kind in ('oome', 'decommit')) and not bool_or(kind = 'spin_test' and forfeits) as earns_out_of_merit,
    bool_or(kind = 'supplemental_test' and forfeits) as forfeits_make_whole
from judged
group by location, interval_end
