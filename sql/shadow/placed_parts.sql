-- The parts of the compared statements, each with its line. A place's charge with any daily row is one line.
with named_places as (
    select distinct
        operating_day,
        stage,
        name,
        place
    from places
),

placed as (
    select
        their_parts.*,
        coalesce(place, name) as place,
        bool_or(hour_end is null) over (partition by operating_day, stage, name, charge_type) as is_daily
    from their_parts
    semi join compared_statements using (operating_day, stage)
    left join named_places using (operating_day, stage, name)
)

select
    * exclude (hour_end),
    hour_end as own_hour,
    if(is_daily, null, hour_end) as hour_end,
    line_key(operating_day, stage, place, charge_type, if(is_daily, null, placed.hour_end)) as line_key
from placed
