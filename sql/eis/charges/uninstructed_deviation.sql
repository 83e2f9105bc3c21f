-- One row per resource and hour with a deviation. Attachment AE 5.5(d).
with rated as (
    select
        hourly_deviations.*,
        times(lower_tier_sum_mw, tariff.deviation.lower_rate)
        + times(upper_tier_sum_mw, tariff.deviation.upper_rate) as charged_sum_mw
    from hourly_deviations
    cross join tariff
    where udm_sum_mw <> 0
)

select
    location,
    hour_end,
    r3(udm_sum_mw, 12) as quantity_mwh,
    lip as price,
    r2(times(charged_sum_mw, abs(lip)), 12) as amount
from rated
