-- One row per resource and hour under a paid directive or a decommitment. Attachment AE 8.6.6.
select
    location,
    hour_end,
    -r2(sum(out_of_merit_rate + lost_reserve_rate), 12) as amount
from out_of_merit_intervals
group by location, hour_end
