-- One row per location with rights bought or sold at auction. Market Protocols 3.2.
select
    location,
    hour_end,
    sum(if(kind = 'sold', -amount, amount))::decimal(18, 2) as amount
from award_days
where kind <> 'revenue_right'
group by location, hour_end
