-- One row per resource and hour. Attachment AE 5.5(d).
-- The sums are 12 times the hour's mean, which keeps them exact.
with sums as (
    select
        location,
        hour_end,
        sum(abs(udm_mw))::decimal(18, 7) as udm_sum_mw
    from interval_deviations
    group by all
)

select
    location,
    hour_end,
    udm_sum_mw,
    least(udm_sum_mw, 12 * tariff.deviation.tier_mw) as lower_tier_sum_mw,
    udm_sum_mw - lower_tier_sum_mw as upper_tier_sum_mw,
    lip
from sums
inner join hourly_prices using (location, hour_end)
cross join tariff
