-- One row per interval of each hour in which a self-dispatched resource's schedule is cut. Without these it would be
-- held to the hour's mean, and fined for obeying a cut in part of the hour. Attachment AE 4.1(a)(iii).
with scheduled as (
    select
        location,
        hour_end,
        sum(adjusted_mwh)::decimal(11, 3) as scheduled_mw,
        sum(if(cut_mw > 0, r3(times(adjusted_mwh, remaining_mw), mw), adjusted_mwh))::decimal(11, 3) as kept_mw
    from window_schedules
    inner join factored_resources using (location)
    left join cuts using (location, schedule_id)
    where is_self_dispatched
    group by all
    having bool_or(cut_mw > 0)
),

unscheduled as (
    select
        location,
        remaining_mw
    from cuts
    where schedule_id is null
),

window_intervals as (
    select
        hour_end,
        hour_end - to_minutes(5 * steps.steps_back) as interval_end,
        covers(start_time, end_time, interval_end - interval 5 minute, interval_end) as is_covered
    from window_hours
    cross join range(12) as steps (steps_back)
    cross join request
)

select
    location,
    interval_end,
    -- A dispatch row that the store has may be that of an earlier curtailment.
    if(is_covered, kept_mw + coalesce(remaining_mw, 0), coalesce(window_dispatch.mw, scheduled_mw)) as mw
from scheduled
inner join window_intervals using (hour_end)
left join unscheduled using (location)
left join window_dispatch using (location, interval_end)
