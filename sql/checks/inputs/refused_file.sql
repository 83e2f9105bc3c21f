-- One row per refused file that is neither corrected nor dismissed. The measure is 2 if it holds the day, and 1 if it
-- does not but might belong to it.
select
    event::text as fingerprint,
    if(holds_the_day, 2, 1) as measure,
    concat(
        file, ' was refused in event ', event, if(tells_its_days, '', ', and does not show which days it is for')
    ) as detail
from refused_files
where holds_the_day or not tells_its_days
