-- Our lines in every version of the compared days, each with the line of their statement that it belongs to.
with stated as (
    select distinct
        operating_day,
        stage,
        charge_type,
        place,
        is_daily
    from placed_parts
),

shapes as (
    select
        operating_day,
        stage,
        charge_type,
        list(place) as stated_places,
        list(place) filter (is_daily) as daily_places
    from stated
    group by all
),

placed as (
    select
        our_charges.* exclude (hour_end),
        stage,
        hour_end as own_hour,
        coalesce(places.place, location) as own_place,
        if('' in stated_places and own_place not in stated_places, '', own_place) as line_place,
        list_contains(daily_places, line_place) or len(daily_places) = len(stated_places) as is_daily
    from our_charges
    semi join billed_participants using (participant)
    inner join compared_statements using (operating_day)
    left join places using (operating_day, stage, location)
    left join shapes using (operating_day, stage, charge_type)
)

select
    * rename (line_place as place),
    if(is_daily, null, own_hour) as hour_end,
    line_key(operating_day, stage, line_place, charge_type, if(is_daily, null, own_hour)) as line_key
from placed
