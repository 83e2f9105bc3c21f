-- One row per calculated resource whose baselines have run too high, with what is added to each.
-- Attachment AE 4.1.2.1. The baselines that a day reads reach back exactly as far as this rule looks.
with quiet_hours as (
    select
        location,
        hour_end,
        sum(load_mw) as load_sum_mw
    from response_history
    where interval_number < 1
    group by all
    having count(load_mw) = 12 and not bool_or(is_committed)
),

sums as (
    select
        location,
        count(*) as hours_compared,
        sum(load_sum_mw)::decimal(18, 3) as load_sum_mw,
        (12 * sum(mwh))::decimal(18, 3) as baseline_sum_mw
    from quiet_hours
    inner join baselines using (location, hour_end)
    group by location
)

select
    sums.*,
    r3(load_sum_mw - baseline_sum_mw, 12 * hours_compared) as adjustment_mw
from sums
cross join tariff
where load_sum_mw - baseline_sum_mw < -times(baseline_sum_mw, tariff.response.baseline_tolerance)
