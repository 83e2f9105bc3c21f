-- One row per resource and interval under an OOME instruction: the one that starts last, then the greatest id.
select
    location,
    interval_end,
    hour_end,
    instruction_id,
    mw as directed_mw,
    from_mw,
    source_id,
    line
from instructed_intervals
where kind = 'oome'
qualify row_number() over (partition by location, interval_end order by start_time desc, instruction_id desc) = 1
