-- An hour of a load's meter, or of a schedule or award that is not a resource's, lies outside all that the location has
-- shown, and no other reference bears it out. The bounds widen with the spread of its usual days, and while those are
-- few. A plant may truly start up or shut down, so it is gross only as a spike, a dead channel, or a whole day's rise.
with bounded as (
    select
        *,
        case when days >= 10 then 1 when days >= 3 then 1.5 else 3 end as widening,
        greatest(abs(top), abs(bottom)) as scale,
        bottom > 0.15 * scale as is_never_off,
        value > top + widening * greatest(0.45 * scale, 2 * (top - least_top)) + 0.5 as is_high,
        value < if(
            is_never_off,
            0.5 * bottom * (bottom / top_bottom) / widening,
            bottom - widening * greatest(0.45 * scale, 2 * (top_bottom - bottom)) - 0.5
        ) or (value = 0 and bottom > 0 and days >= 7) as is_low
    from compared_hours
    where days > 0 and kind <> 'resource' and (is_measure or role = 'position')
),

counted_hours as (
    select
        *,
        sum(is_high::integer) over whole_day as high_hours,
        sum(is_low::integer) over whole_day as low_hours,
        -- If its trough has risen too, a multiplier is likely, and the other hours are no better.
        8 * high_hours >= day_hours and top_bottom > 0 and min(value) over whole_day > 1.6 * top_bottom as is_day_high
    from bounded
    window whole_day as (partition by feed, subject)
)

select
    feed,
    subject,
    hour,
    value,
    usual_mean as expected,
    format('on average over its last {} (from {:.3f} to {:.3f})', counted(days, 'usual day'), bottom, top) as witness,
    case
        -- A trader's positions have no meter behind them, and a load is free to schedule more or less.
        when role = 'position' and (metered is null or days < 3) then abs(value) > 20 * scale and scale > 0
        when role = 'position' then not is_low or (is_never_off and 2 * low_hours >= day_hours)
        when is_low then (is_never_off and abs(value) <= 0.01 * bottom) or (bottom >= 0 and value < -0.5 * scale)
        else
            is_day_high or 4 * high_hours >= 3 * day_hours or (12 * high_hours <= day_hours and value > 3 * top)
            or (value > 100 * scale and scale > 0)
    end as is_gross,
    is_gross or (role <> 'position' and days >= 3) as is_doubt,
    source_id,
    line
from counted_hours
where
    (is_high or is_low or is_day_high) and not case role
        when 'position' then is_near(value, coalesce(metered, telemetered))
        else is_near(value, positioned) or (role = 'meter' and is_near(value, telemetered))
    end
