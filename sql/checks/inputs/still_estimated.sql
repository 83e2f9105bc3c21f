-- One row per location whose lines rest on values that are marked as estimates. The measure is 2 at the last stage,
-- unless that is also the first. At that stage, a missing meter counts as an estimate too.
with stage as (
    select
        line_name,
        stages_left = 0 and not is_first_stage as is_last
    from validation_terms
),

estimates as (
    select
        location,
        hour_end,
        concat('its ', estimate, ' is estimated') as complaint
    from marked_lines
    union all
    select
        location,
        hour_end,
        'it has no meter row' as complaint
    from unmetered_lines
    cross join stage
    where is_last
)

select
    location,
    if(is_last, 2, 1) as measure,
    concat(
        complaint, ' in ', counted(count(*), line_name), ', from the one ending ', market_time(min(hour_end))
    ) as detail
from estimates
cross join stage
group by location, complaint, line_name, is_last
