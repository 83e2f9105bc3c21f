-- One row per entry of the instruction log that reports a dispute's trip or derate. Attachment AE 4.1(e).
select instruction_id
from instructions
inner join dispute
    on
        instructions.location = dispute.location
        and instructions.kind = dispute.ground
        and covers(instructions.start_time, instructions.end_time, dispute.start_time, dispute.end_time)
