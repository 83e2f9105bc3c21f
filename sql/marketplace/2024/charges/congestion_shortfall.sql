-- One row per congestion_right line: its weight in the day's shortfall, which is its size in dollars.
select
    location,
    hour_end,
    abs(amount) as right_amount
from congestion_right
