-- One row per location and period that settles on another measurement, for want of a meter. A market may override this.
select
    location,
    hour_end
from marked_lines
where false
