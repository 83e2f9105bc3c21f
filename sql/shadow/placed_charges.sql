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
        bool_or(is_daily) as is_daily,
        bool_or(place = '') as has_blank
    from stated
    group by all
),

placed as (
    select
        our_charges.*,
        stage,
        coalesce(place, location) as own_place,
        is_daily,
        has_blank
    from our_charges
    semi join billed_participants using (participant)
    inner join compared_statements using (operating_day)
    left join places using (operating_day, stage, location)
    left join shapes using (operating_day, stage, charge_type)
),

lined as (
    select
        placed.* exclude (hour_end),
        placed.hour_end as own_hour,
        if(has_blank and stated.place is null, '', own_place) as place,
        if(placed.is_daily, null, placed.hour_end) as hour_end
    from placed
    left join stated
        on
            placed.operating_day = stated.operating_day and placed.stage = stated.stage
            and placed.charge_type = stated.charge_type and own_place = stated.place
)

select
    *,
    line_key(operating_day, stage, place, charge_type, hour_end) as line_key
from lined
