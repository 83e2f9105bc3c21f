-- One row per location, hour and fee with something to charge it on. Market Protocols 5.10; Schedule 1-A.
with fees as (
    select * from fee_rates
    qualify row_number() over (partition by fee order by effective_from desc) = 1
),

bases as (
    select
        location,
        hour_end,
        'energy' as basis,
        abs(billable_sum_mw) as basis_sum_mw
    from hourly_billing
    union all
    select
        location,
        hour_end,
        'virtual' as basis,
        12 * abs(day_ahead_mw) as basis_sum_mw
    from hourly_positions
    where kind = 'virtual'
    union all
    select
        location,
        hour_end,
        'rights' as basis,
        12 * sum(abs(mw))::decimal(14, 3) as basis_sum_mw
    from right_hours
    group by location, hour_end
)

select
    bases.*,
    fee,
    rate,
    r2(times(basis_sum_mw, rate), 12) as amount
from bases
inner join fees using (basis)
where rate <> 0 and basis_sum_mw <> 0
