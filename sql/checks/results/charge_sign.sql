-- One row per line against the sign that its charge type declares: its size in cents.
select
    location,
    (abs(amount) * 100)::bigint as measure,
    format('{} of {} in the hour ending {}', charge_type, amount::text, market_time(hour_end)) as detail
from charges
inner join charge_types using (charge_type)
where (sign = 'charge' and amount < 0) or (sign = 'credit' and amount > 0)
