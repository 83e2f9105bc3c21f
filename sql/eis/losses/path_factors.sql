-- One row per path and transmission owner: the factors in force on the day. Attachment M, IV.B.
select loss_factors.*
from loss_factors
qualify rank() over (partition by path order by effective_from desc nulls last) = 1
