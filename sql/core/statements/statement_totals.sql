-- One row per participant with a registered location. One with no lines still gets a statement.
with participants as (
    select distinct participant from registered_locations
),

totals as (
    select
        participant,
        sum(amount)::decimal(18, 2) as total,
        if(count(note) > 0, 'includes estimates', null) as estimates
    from charges
    group by participant
),

remarks as (
    select
        participant,
        string_agg(remark, '; ' order by remark) as remarks
    from statement_notes
    group by all
)

select
    participant,
    coalesce(total, 0) as total,
    nullif(concat_ws('; ', estimates, remarks), '') as note
from participants
left join totals using (participant)
left join remarks using (participant)
