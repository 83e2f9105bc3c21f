-- One row per step and line that it moved, with the dispute that it belongs to, if any. Every line that a waiver moved
-- belongs to that dispute. A `data` dispute has its location's lines in the hours that were corrected, and where two
-- share an hour, the first one granted has it.
with claims as (
    select
        step,
        participant,
        location,
        hour_end,
        arg_min(dispute_id, place) as data_dispute_id
    from corrections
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
left join claims using (step, participant, location, hour_end)
