-- One row per non-dispatchable resource that is cut. Attachment AE 4.3(i).
select
    instruction_id,
    location,
    'curtailment' as kind,
    start_time,
    end_time,
    level_mw as mw
from levels
cross join request
where instruction_id is not null
