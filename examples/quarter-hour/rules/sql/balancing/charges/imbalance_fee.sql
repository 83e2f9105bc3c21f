-- One row per balance group and period that no dispute waives.
select
    location,
    hour_end,
    r2(times(abs(actual_mwh - scheduled_mwh), tariff.fee.rate)) as amount
from imbalances
cross join tariff
where not is_waived
