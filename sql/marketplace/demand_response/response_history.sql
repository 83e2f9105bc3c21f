-- One row per calculated demand response resource and interval, of this day and of its baseline's days.
with calculated as (
    select location from registered_locations
    where kind = 'resource' and is_calculated
),

covered as (
    select distinct
        location,
        interval_end
    from resource_commitments
    semi join calculated using (location)
    inner join calendar on covers(start_time, end_time, interval_start, interval_end)
    where is_live
)

select
    location,
    operating_day,
    interval_number,
    interval_end,
    hour_end,
    response_load.mw as load_mw,
    covered.location is not null as is_committed
from calculated
cross join calendar
left join response_load using (location, interval_end)
left join covered using (location, interval_end)
