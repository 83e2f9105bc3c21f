-- One row per holder's location and hour in which it has rights that count. Market Protocols 3.1 and 5.
select
    location,
    hour_end,
    sum(mw)::decimal(14, 3) as quantity_mwh,
    -r2(sum(valued(mw, sink_congestion - source_congestion))) as amount
from right_hours
group by location, hour_end
