-- One row per hour, on a day with loss components: minus the surplus that prices collected beyond congestion.
select
    hour_end,
    sum(day_ahead_sum)::decimal(28, 8) as day_ahead_sum,
    sum(real_time_sum)::decimal(28, 8) as real_time_sum,
    -r2(sum(loss_hours.day_ahead_sum + loss_hours.real_time_sum), 12) as amount
from loss_hours
group by hour_end
