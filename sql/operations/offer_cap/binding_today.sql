-- One row per flowgate and hour of the day in which it binds.
select
    flowgate,
    hour_end
from binding_flowgates
semi join intervals using (hour_end)
