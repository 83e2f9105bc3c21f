-- One row per penalty that pays, or payment that charges: its size in cents.
select
    location,
    (abs(amount) * 100)::bigint as measure,
    format('{} of {} in the hour ending {}', charge_type, amount::text, market_time(hour_end)) as detail
from charges
where
    (charge_type = 'uninstructed_deviation' and amount < 0)
    or (charge_type in ('oome_credit', 'out_of_merit', 'ruc_make_whole') and amount > 0)
