-- One row per schedule and hour that is cut: by its entry's fraction, for the intervals that the window covers.
select
    location,
    hour_end,
    schedule_id,
    mwh,
    r3(times(adjusted_mwh, 12 * mw - covered_intervals * cut_mw), 12 * mw) as adjusted_mwh,
    window_schedules.priority
from window_schedules
inner join window_hours using (hour_end)
inner join cuts using (location, schedule_id)
where cut_mw > 0
