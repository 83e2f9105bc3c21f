-- One row per location and hour that has any good reading.
select
    location,
    hour_end,
    count(*) as readings,
    sum(telemetry_mw)::decimal(14, 3) as telemetry_sum_mw
from good_telemetry
inner join intervals using (interval_end)
group by all
