-- One row per auction_revenue line: its weight in the day's shortfall, which is its size in dollars.
select
    location,
    hour_end,
    abs(amount) as revenue_amount
from auction_revenue
