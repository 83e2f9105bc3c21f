-- One row per location whose lines rest on values that are marked as estimates. The measure is 2 at the last stage,
-- unless that is also the first.
select
    location,
    if(stages_left = 0 and not is_first_stage, 2, 1) as measure,
    concat(
        'its ', estimate, ' is estimated in ', counted(count(*), line_name), ', from the one ending ',
        market_time(min(hour_end))
    ) as detail
from marked_lines
cross join validation_terms
group by location, estimate, line_name, stages_left, is_first_stage
