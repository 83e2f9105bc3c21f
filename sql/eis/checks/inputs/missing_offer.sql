-- One row per OOME instruction and hour with no offer curve to price it.
select distinct
    location,
    1 as measure,
    format('no offer curve for instruction {} in the hour ending {}', instruction_id, market_time(hour_end))
        as detail,
    source_id,
    line
from oome_quantities
where curve is null
