-- One row per location and hour: each interval's difference from day-ahead, at that interval's price.
select
    location,
    hour_end,
    r3(withdrawal_sign * (billable_sum_mw - 12 * day_ahead_mw), 12) as quantity_mwh,
    r2(withdrawal_sign * imbalance_value_sum, 12) as amount
from hourly_billing
inner join hourly_positions using (location, hour_end)
