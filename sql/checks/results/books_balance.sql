-- One row per period in which the market's lines must add up to 0.00: how many cents they are off.
with sums as (
    select
        period_end,
        sum(amount) as total
    from charges
    inner join balancing_periods using (hour_end)
    group by all
)

select
    (abs(total) * 100)::bigint as measure,
    format('the period ending {} adds up to {}; expected 0.00', market_time(period_end), total::text) as detail
from sums
