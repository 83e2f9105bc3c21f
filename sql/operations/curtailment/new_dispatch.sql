-- One row per interval of the window's hours for a self-dispatched resource whose schedule is cut. Otherwise it is
-- held to the hour's mean, and fined for obeying a cut in part of the hour. Attachment AE 4.1(a)(iii).
with notified as (
    select
        location,
        level_mw
    from levels
    where is_schedule_cut
),

scheduled as (
    select
        location,
        hour_end,
        sum(adjusted_mwh)::decimal(11, 3) as scheduled_mw,
        sum(if(cut_mw > 0, r3(times(adjusted_mwh, remaining_mw), mw), adjusted_mwh))::decimal(11, 3) as kept_mw,
        bool_or(cuts.location is null and adjusted_mwh > 0) as has_later_schedule
    from window_schedules
    inner join factored_resources using (location)
    semi join notified using (location)
    left join cuts using (location, schedule_id)
    where is_self_dispatched
    group by all
    having bool_or(cut_mw > 0) or has_later_schedule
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
    case
        -- A dispatch row that the store has may be that of an earlier curtailment.
        when not is_covered then coalesce(window_dispatch.mw, scheduled_mw)
        -- A schedule that begins later is not cut, but the notice's level holds to the end of the window.
        when has_later_schedule then least(kept_mw + coalesce(remaining_mw, 0), level_mw)
        else kept_mw + coalesce(remaining_mw, 0)
    end as mw
from scheduled
inner join notified using (location)
inner join window_intervals using (hour_end)
left join unscheduled using (location)
left join window_dispatch using (location, interval_end)
