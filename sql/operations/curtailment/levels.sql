-- One row per resource with an entry: its level is what remains of them. Attachment AE 4.3(g), (i).
with sums as (
    select
        location,
        sum(remaining_mw)::decimal(11, 3) as level_mw,
        sum(cut_mw)::decimal(11, 3) as cut_mw,
        bool_or(cut_mw > 0 and schedule_id is not null) as is_schedule_cut
    from cuts
    group by location
),

originals as (
    select
        location,
        sum(mwh)::decimal(11, 3) as original_mwh
    from window_schedules
    cross join request
    where hour_end = first_hour_end
    group by location
)

select
    participant,
    sums.*,
    shift_factor,
    coalesce(original_mwh, 0) as original_mwh,
    if(is_non_dispatchable and cut_mw > 0, concat(event_id, '/', location), null) as instruction_id
from sums
inner join factored_resources using (location)
left join originals using (location)
cross join request
