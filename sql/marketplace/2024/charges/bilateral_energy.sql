-- One row per location and hour with a bilateral settlement schedule. Market Protocols 3.1.
select
    location,
    hour_end,
    sum(mw)::decimal(14, 3) as quantity_mwh,
    r2(sum(valued(mw, price_sum)), 12) as amount
from bilateral_hours
group by location, hour_end
