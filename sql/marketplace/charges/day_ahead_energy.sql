-- One row per location and hour. The filings refer to this charge without printing it.
select
    location,
    hour_end,
    withdrawal_sign * day_ahead_mw as quantity_mwh,
    day_ahead_price as price,
    r2(times(quantity_mwh, day_ahead_price)) as amount
from hourly_positions
where day_ahead_mw <> 0
