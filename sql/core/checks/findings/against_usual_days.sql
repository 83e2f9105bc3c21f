-- A load's meter, or a schedule or award that is not a resource's, lies outside what the location has shown, and no
-- other witness bears it out. The bounds widen with the spread of its usual days, and while those are few.
-- A dip of one hour, or a low first weekend, is in true data too, so it only warns unless it reaches zero.
with bounded as (
    select
        *,
        case when days >= 10 then 1 when days >= 3 then 1.5 else 3 end as widening,
        greatest(abs(top), abs(bottom)) as scale,
        bottom > 0.05 * scale as is_never_off,
        value > top + widening * greatest(0.45 * scale, 2 * (top - least_top)) + 0.5 as is_high,
        value < if(
            is_never_off,
            0.5 * bottom * (bottom / top_bottom) / widening,
            bottom - widening * greatest(0.45 * scale, 2 * (top_bottom - bottom)) - 0.5
        ) as is_low,
        -- A multiplier of 2 or of a half can stay within the hours' bounds, and still move the whole day.
        is_never_off and 4 * count(*) over whole_day >= 3 * day_hours and (
            min(value) over whole_day > top_bottom + widening * greatest(0.55 * top_bottom, top_bottom - bottom)
            or avg(value) over whole_day > top_mean + widening * greatest(0.42 * top_mean, top_mean - least_mean)
            or max(value) over whole_day < 0.75 * least_top * sqrt(greatest(least_top / top, 0)) / widening
            and avg(value) over whole_day < 0.7 * least_mean / widening
        ) as is_day_off
    from compared_hours
    where days > 0 and kind <> 'resource' and (is_measure or role = 'position')
    window whole_day as (partition by feed, subject)
),

-- Where an eighth of the day is too high, a multiplier is likely, and the other hours are no better.
widened as (
    select
        * exclude (is_day_off),
        is_day_off or 8 * sum(is_high::integer) over (partition by feed, subject) >= day_hours as is_day_off
    from bounded
),

unsupported as (
    select * from widened
    where
        (is_high or is_low or is_day_off) and not case role
            when 'position' then is_near(value, coalesce(metered, telemetered))
            else is_near(value, positioned) or (role = 'meter' and is_near(value, telemetered))
        end
    qualify is_high or is_low or 2 * count(*) over (partition by feed, subject) >= day_hours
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
        when role = 'position' and is_low then is_never_off and 2 * count(*) over whole_day >= day_hours
        when is_high or value <= 0.01 * bottom then true
        when value < bottom and not has_weekend and (select isodow(operating_day) > 5 from settled_day) then false
        else is_day_off or 12 * count(*) over whole_day >= day_hours
    end as is_gross,
    source_id,
    line
from unsupported
window whole_day as (partition by feed, subject)
