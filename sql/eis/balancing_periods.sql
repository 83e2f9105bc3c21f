-- One row per hour. In this market every hour adds up to 0.00 by itself.
select distinct
    hour_end,
    hour_end as period_end
from intervals
