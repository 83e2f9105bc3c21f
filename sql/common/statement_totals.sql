-- One row per participant with a registered location. One with no lines still gets a statement.
with participants as (
    select distinct participant from registered_locations
)

select
    participant,
    coalesce(sum(amount), 0)::decimal(18, 2) as total,
    if(bool_or(contains(note, 'estimated')), 'includes estimates', null) as note
from participants
left join charges using (participant)
group by all
