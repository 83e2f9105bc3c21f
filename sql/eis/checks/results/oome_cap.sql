-- One row per capped OOME credit: the cents by which it exceeds its hour's cap.
with caps as (
    select
        location,
        hour_end,
        r2(sum(cap_rate), 12) as cap
    from oome_intervals
    group by location, hour_end
)

select
    location,
    ((-amount - coalesce(cap, 0)) * 100)::bigint as measure,
    concat('credit ', -amount, ', cap ', coalesce(cap, 0), ', in the hour ending ', market_time(hour_end)) as detail
from charges
left join caps using (location, hour_end)
cross join tariff
where charge_type = 'oome_credit' and tariff.oome.capped
