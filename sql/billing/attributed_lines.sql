-- One row per step and line that it moved, with the dispute that it belongs to, if any. Every line that a waiver moved
-- belongs to that dispute. So does every line of its participant that a `data` dispute's correction moved, if the step
-- held nothing else. Otherwise the dispute has only its location's lines: those in the window if the location was also
-- corrected outside it, and no share of a pool if another party's rows were corrected too. The first one granted wins.
with claims as (
    select
        step,
        participant,
        parts.location,
        hour_end,
        charge_type,
        arg_min(dispute_id, place) as data_dispute_id
    from corrections
    inner join parts using (step, participant)
    where
        has_whole_step or (
            parts.location = corrections.location
            and (has_whole_location or (hour_end > start_time and hour_end < end_time + line_length()))
            and (
                not has_others_rows or charge_type = disputed_type
                or charge_type not in (select allocations.charge_type from allocations)
            )
        )
    group by all
)

select
    parts.*,
    version,
    event,
    kind,
    coalesce(cause || ' (dispute ' || data_dispute_id || ')', cause) as cause,
    coalesce(dispute_id, data_dispute_id) as dispute_id
from parts
inner join steps using (step)
left join claims using (step, participant, location, hour_end, charge_type)
where step > 0
