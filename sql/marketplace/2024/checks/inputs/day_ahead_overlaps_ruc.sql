-- One row per day-ahead period that a live RUC commitment overlaps.
select
    location,
    count(distinct hour_end) as measure,
    concat(day_ahead_hours.commitment_id, ' is overlapped by ', min(ruc.commitment_id)) as detail
from day_ahead_hours
inner join resource_commitments as ruc using (location)
where ruc.kind = 'ruc' and ruc.is_live and covers(ruc.start_time, ruc.end_time, hour_end - interval 1 hour, hour_end)
group by location, day_ahead_hours.commitment_id
