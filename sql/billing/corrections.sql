-- One row per step, hour and granted `data` dispute that the step corrects in that hour. A step does so if it came
-- after the disputed version and changed the location's rows, or one of its direct lines, or the charge type that the
-- dispute names. A share of a pool that moves only because of another party's data is no correction.
with touched as (
    select
        step,
        location,
        hour_end,
        null as only_for
    from corrected
    union
    select
        step,
        location,
        hour_end,
        if(charge_type in (select allocations.charge_type from allocations), charge_type, null) as only_for
    from parts
)

select distinct
    step,
    version,
    event,
    place,
    data_disputes.dispute_id,
    participant,
    location,
    hour_end
from touched
inner join steps using (step)
inner join data_disputes using (location)
where
    kind <> 'dispute'
    and event > as_of
    and (only_for is null or only_for = disputed_type)
    and (hour_end is null or (hour_end > start_time and hour_end < end_time + interval 1 hour))
