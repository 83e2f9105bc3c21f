-- One row per resource and hour in which a day-ahead period begins. Market Protocols 3.1.
select
    location,
    hour_end,
    sum(amount)::decimal(18, 2) as amount
from day_ahead_periods
group by all
