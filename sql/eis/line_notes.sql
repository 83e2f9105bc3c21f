-- One row per location and hour that rests on an estimate, which its statement must say. Attachment AE 4.4(d).
select
    location,
    hour_end,
    concat_ws(
        '; ',
        if(estimated_intervals > 0, 'estimated price', null),
        if(actual_source = 'telemetry', 'estimated quantity', null)
    ) as note
from hourly_quantities
inner join hourly_prices using (location, hour_end)
where estimated_intervals > 0 or actual_source = 'telemetry'
