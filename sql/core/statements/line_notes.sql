-- One row per location and line's period with something that its statement must say. A market may override this.
select
    location,
    hour_end,
    string_agg('estimated ' || estimate, '; ' order by estimate) as note
from marked_lines
group by all
