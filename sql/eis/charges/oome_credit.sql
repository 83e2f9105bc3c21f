-- One row per resource and hour under a directive. Attachment AE 4.4(c)(iii).
select
    location,
    hour_end,
    -r2(sum(credit_rate), 12) as amount
from oome_intervals
group by location, hour_end
