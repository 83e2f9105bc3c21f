-- One row per compared statement and location of ours: the `name` that the statement has for it, if any.
-- Locations that share a name, such as a price node, are compared together under that. Any other is its own `place`.
with names as (
    select distinct
        operating_day,
        stage,
        name
    from their_parts
    semi join compared_statements using (operating_day, stage)
    where name <> ''
),

matched as (
    select
        operating_day,
        stage,
        location,
        arg_min(name, distance) as name
    from aliases
    semi join billed_participants using (participant)
    inner join names using (operating_day, name)
    group by all
)

select
    *,
    if(count(*) over (partition by operating_day, stage, name) = 1, location, name) as place
from matched
