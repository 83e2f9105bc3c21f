-- One row per location registered on the day. Every other model starts from these.
with latest as (
    select locations.*
    from locations
    qualify row_number() over (partition by location order by effective_from desc nulls last) = 1
)

select latest.*
from latest
cross join settled_day
where latest.effective_to is null or latest.effective_to >= settled_day.operating_day
