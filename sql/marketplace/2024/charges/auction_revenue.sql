-- One row per location with auction revenue rights. Market Protocols 3.2.
select
    location,
    hour_end,
    -sum(amount)::decimal(18, 2) as amount
from award_days
where kind = 'revenue_right'
group by location, hour_end
