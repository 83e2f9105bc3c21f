-- One row per pseudo-tied resource and hour in which the tie stands for its meter. Attachment AO 2(n).
select
    location,
    hour_end,
    r3(sum(tie_mw), 12) as tie_mwh
from tie_intervals
group by location, hour_end
having count(tie_mw) = 12
